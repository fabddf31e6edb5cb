"""Check the intervals and the designs of one code block: ``make scan-code``."""

import itertools
import sys
import time

import numpy as np

import harq
from harq.link.given import check_plan
from harq.nr.pam import bit_information
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.parameters.table import MODULATION_BITS
from harq.simulation.estimate import hopeless_below
from tests.coded.links import QUICK, arguments, played_again

#: Requests, each with the highest throughput that any search has confirmed for it on the decoder.
#: The first, second and fourth come from an independent search. All are good to about 1%.
LONG = {"modulation": "64qam", "snr_db": 15, "packet_bits": 1000, "K": 4}
TINY = {"modulation": "qpsk", "snr_db": 10, "packet_bits": 12}
COARSE = {"modulation": "qpsk", "snr_db": 8, "m": 2, "packet_bits": 272, "granularity": 36}
KNOWN = [
    ("fr-ir", LONG, 2.52),
    ("vr-ir", LONG, 2.96),
    ("vr-ir", LONG | {"max_outage": 1e-2}, 2.89),
    ("fr-ir", LONG | {"max_outage": 1e-3}, 2.53),
    ("vr-ir", LONG | {"max_outage": 1e-3}, 2.74),
    ("vr-ir", LONG | {"modulation": "16qam", "snr_db": 10, "max_outage": 1e-2}, 1.78),
    ("vr-ir", TINY | {"K": 8, "max_outage": 1e-5}, 1.40),
    ("fr-ir", TINY | {"K": 4, "max_outage": 1e-4}, 0.811),
    ("vr-ir", COARSE | {"K": 2, "max_outage": 1e-5, "max_symbols": 1836}, 0.711),
    (
        "fr-ir",
        TINY | {"snr_db": 3, "m": "inf", "packet_bits": 40, "K": 1, "max_outage": 1e-4},
        0.606,
    ),
]
#: A rival counts if its outage is below this share of the cap; and it may be this much better.
SAFELY, MOST_REGRET = 0.7, 0.03
#: Each stage's share of the packets; and to pass it, the least gain and the most outage over that.
SCREENING = [(0.06, -0.005, 4), (0.3, 0.01, 1.4), (1, 0, 1)]


def timed(scheme, flat, seed=0):
    began = time.process_time()
    return harq.optimize(scheme, **arguments(flat), seed=seed), time.process_time() - began


def covered(combining, flat, runs=200, packets=3000, longer=200):
    """How often the intervals of short runs cover the result of a very long one."""
    options = arguments(flat | QUICK)
    long = harq.evaluate(combining, **options, packets=longer * packets, seed=10**6)
    short = [harq.evaluate(combining, **options, packets=packets, seed=n) for n in range(runs)]
    shares = {}
    for name in "throughput", "outage", "mean_attempts", "failure":
        bounds, true = (
            np.array([getattr(x, f"{name}_interval") for x in short]),
            getattr(long, name),
        )
        shares[name] = float(np.mean((bounds[..., 0] <= true) & (true <= bounds[..., 1])).round(3))
    print(f"{combining}, outage {long.outage:.1e}: 95% intervals cover in {shares}", flush=True)
    return min(shares.values()) > 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / runs)


def coverage():
    """:func:`covered` on two flat links."""
    one = {"snr_db": 10, "modulation": "16qam", "symbols": [60, 30, 40, 90]}
    other = {"snr_db": 6, "m": 2, "correlation": 0.7, "missed_nack": 1e-3, "symbols": [110] * 3}
    link = {"modulation": "qpsk", "packet_bits": 120}
    return covered("ir", link | one) & covered("chase", link | other)


def hopeless():
    """How often a word decodes at the most information with which ``evaluate`` skips it."""
    worst, snrs = 0, np.arange(-25, 25, 0.25)
    for modulation, decoder in itertools.product(["qpsk", "64qam"], ["sum-product", "min-sum"]):
        each = MODULATION_BITS[modulation]
        table = [bit_information(each, 10 ** (snr_db / 10)) for snr_db in snrs]
        for bits, rate in [(n, rate) for n in (24, 40, 120, 1000) for rate in (0.2, 0.5, 0.85)]:
            symbols = round(bits / rate / each + 0.5)
            snr_db = np.interp(hopeless_below(bits) * bits / symbols / each, table, snrs)
            flat = {"snr_db": snr_db, "m": "inf", "modulation": modulation, "packet_bits": bits}
            flat["decoder"] = decoder
            trial = harq.simulate(
                "ir", **arguments(flat), symbols=[symbols], packets=400_000 // bits
            )
            worst = max(worst, 1 - trial.outage)
    print(f"At most {worst:.1e} of the words at the hopeless bound decode", flush=True)
    return worst < 2e-3


def known():
    """The designs beside the known ones."""
    good = True
    for scheme, flat, throughput in KNOWN:
        design, seconds = timed(scheme, flat)
        good &= design.throughput > 0.98 * throughput
        print(
            f"{scheme} {flat}: {design.symbols} {design.throughput:.3f} against {throughput:.3f}, "
            f"{seconds:.0f} s",
            flush=True,
        )
    return good


def sizes():
    """Whether more attempts are ever worse, in coarse blocks and with faulty feedback."""
    links = [
        {"snr_db": 10, "modulation": "16qam", "correlation": 1, "granularity": 500},
        {"snr_db": 20, "m": 2, "granularity": 144, "missed_ack": 0.1},
        {"snr_db": 18, "control_symbols": 300, "missed_ack": 0.3, "max_mean_attempts": 1.3},
    ]
    good = True
    for link in links:
        flat = {"modulation": "64qam", "packet_bits": 1000} | QUICK | link
        found = [timed("vr-ir", flat | {"K": size})[0] for size in (1, 2, 4, 8)]
        low, high = np.transpose([design.throughput_interval for design in found])
        good &= bool(np.all(high >= np.maximum.accumulate(low)))
        print(*(f"{x.symbols} {x.throughput:.3f}" for x in found), sep="; ", flush=True)
    return good


def request(n):
    """A random request. Most long blocks get the quicker decoder."""
    rng = np.random.default_rng(n)
    bits = [12, 24, 40, 120, 272, 500, 1000, 2000, 3840, 8448][n % 10]
    modulation, snr_db = [("qpsk", 4), ("16qam", 10), ("64qam", 16)][rng.integers(3)]
    flat = {"modulation": modulation, "snr_db": snr_db + int(rng.integers(-2, 5))}
    flat |= {"packet_bits": bits, "max_outage": [1e-2, 1e-3, 1e-4, 1e-5][(n + n // 20) % 4]}
    choices = {
        "K": [2, 3, 4, 4, 6, 8],
        "m": [1, 1, 2, 4],
        "rice_k": [0, 0, 0, 3],
        "correlation": [0, 0, 0, 0.7],
        "antennas": [1, 1, 2],
        "snr_error_db": [0, 0, 2],
        "missed_ack": [0, 0, 0.05],
        "granularity": [1, 1, max(bits // 40, 1)],
    }
    flat |= {name: values[rng.integers(len(values))] for name, values in choices.items()}
    scheme = ["fr-i", "fr-chase", "fr-ir", *["vr-ir"] * 5][rng.integers(8)]
    return scheme, flat | (QUICK if rng.random() < (0.75 if bits > 1000 else 0.5) else {})


def rivals(design, unit):
    """Equal lengths; and at variable rate, one attempt changed or symbols moved to the next."""
    counts = design.symbols[design.symbols > 0] // unit
    factors = 0.7, 0.8, 0.9, 0.95, 1.1, 1.3
    lengths = {round(factor * counts[0]) for factor in factors} | {counts[0] - 1, counts[0] + 1}
    found = [np.full(len(design.symbols), length) for length in lengths]
    if design.scheme == "vr-ir":
        found.append(np.full(len(design.symbols), round(counts.mean())))
        for k, axis in enumerate(np.eye(len(counts), dtype=int)[:4]):
            step = axis * max(round(0.12 * counts[k]), 1)
            found += [counts - step, counts + step, counts - step + np.roll(step, 1)]
    return [unit * rival for rival in found if rival.min() > 0]


def code_rate(design, plan):
    return check_plan(design.combining, design.link, plan)[1].code_rate


def regret(design, again, plans, cap, safely=SAFELY):
    """How much better than the design's replay the best of these plans is, among the safe ones.

    Each is played beside the design on the same few packets first, and on more only if it may be
    both safe and better. Only a plan whose code rate 5G does not allow is passed over.
    """
    plans = [plan for plan in plans if code_rate(design, plan) <= HIGHEST_CODE_RATE]
    assert plans, "a design without rivals cannot lose"
    for share, least_gain, most_outage in SCREENING:
        options = {"packets": int(share * again.packets), "seed": 77}
        ours, kept = again if share == 1 else played_again(design, **options), []
        for plan in plans:
            rival = harq.evaluate(design.combining, **vars(design.link) | plan, **options)
            gain, limit = rival.throughput / ours.throughput - 1, safely * cap
            if gain > least_gain and rival.outage_interval[0] < limit > rival.outage / most_outage:
                kept.append((gain, plan))
        if not (plans := [plan for _, plan in kept]):
            return 0, None
    return max(kept, key=lambda found: found[0])


def designs(numbers=range(40)):
    """Random requests: the cap on a replay, the best rival, and for every third another seed."""
    broken, regrets, spreads = 0, [], []
    for n in numbers:
        scheme, flat = request(n)
        (design, seconds), cap = timed(scheme, flat), flat["max_outage"]
        replay = {"packets": design.packets // 3, "seed": 77}
        again = played_again(design, **replay)
        broken += again.outage_interval[0] > cap
        plans = [{"symbols": symbols} for symbols in rivals(design, flat["granularity"])]
        regrets.append(regret(design, again, plans, cap))
        line = (
            f"{n}: {scheme} {design.symbols}, {flat['packet_bits']} bits, {design.code.decoder}, "
            f"cap {cap:g}, {seconds:.0f} s; outage/cap {design.outage / cap:.2f}, again "
            f"{again.outage / cap:.2f}; regret {regrets[-1][0]:.1%} {regrets[-1][1] or ''}"
        )
        if n % 3 == 0:
            other = played_again(timed(scheme, flat, seed=1)[0], **replay)
            spreads.append(abs(other.throughput / again.throughput - 1))
            line += f"; seed 1 differs by {spreads[-1]:.1%}"
        print(line, flush=True)
    worst = max(value for value, _ in regrets)
    print(
        f"{broken} of {len(regrets)} caps are broken; the worst regret is {worst:.1%}; seeds "
        f"differ by {np.median(spreads):.1%} in the median, and by at most {max(spreads):.1%}"
    )
    return not broken and worst <= MOST_REGRET


def main(*checks):
    """Run the checks that the command line names, or all."""
    by_name = {check.__name__: check for check in checks}
    passed = [by_name[name]() for name in sys.argv[1:] or by_name]
    sys.exit(int(not all(passed)))


if __name__ == "__main__":
    main(coverage, hopeless, known, sizes, designs)
