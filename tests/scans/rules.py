"""Check the figures and the search of rules in closed loop: ``make scan-code``."""

import itertools
import warnings

import numpy as np

import harq
from harq.link.multipath import PROFILES
from tests import reference
from tests.coded.links import QUICK, arguments, played_again
from tests.scans.coded import covered, main, timed

TWO = {"antennas": 2, "mcs_table": 1, "cqi_period_ms": 10} | QUICK
#: Links on which a grid of rules can be played, and the share by which its best may win.
SMALL = [
    {"snr_db": 8, "multipath": "tdlc300", "doppler_hz": 20, "first_prbs": 4, "max_prbs": 4, "K": 3},
    {"snr_db": 5, "multipath": "tdla30", "doppler_hz": 150, "first_prbs": 3, "max_prbs": 9, "K": 2},
    {"snr_db": 6, "multipath": "tdlb100", "doppler_hz": 60, "payload_bytes": 40, "max_prbs": 12}
    | {"K": 2, "control_symbols": 30, "olla_step_db": 0.5},
]
MOST_REGRET = 0.02


def rows():
    """The reference's rules, against the deviations of both."""
    worst = 0
    for row in reference.rows_of("rules"):
        design = harq.evaluate("ir", **arguments(row["link"]), **row["plan"])
        theirs = np.append(row["failure_std"], row["throughput_std"])
        ours = np.append(np.ptp(design.failure_interval, axis=1), 2 * design.throughput_error) / 4
        apart = np.append(design.failure - row["failure"], design.throughput - row["throughput"])
        apart /= np.hypot(ours, theirs)
        print(
            f"{design.plan}: {design.throughput:.3f} against {row['throughput']}; f_k and the "
            f"throughput are {apart.round(1)} deviations off",
            flush=True,
        )
        worst = max(worst, *abs(apart))
    return worst < 3.5


def coverage():
    """:func:`covered` on a channel that barely moves, for a walking user, and for a fast one."""
    flat = TWO | {"snr_db": 6, "multipath": "tdla30", "first_prbs": 2, "max_prbs": 8}
    flat |= {"target_bler": 0.3, "retx_sizes": [0.5, 0.5]}
    results = [covered("ir", flat | {"doppler_hz": x}, 100, 10_000, 100) for x in (1, 10, 300)]
    return all(results)


def known():
    """The best rule against the reference's rules, under caps that those keep."""
    good = True
    for row in reference.rows_of("rules")[1::2]:
        size = {
            name: x for name, x in row["plan"].items() if name in ("first_prbs", "payload_bytes")
        }
        cap = 0.02 if row["failure"][-1] > 0.01 else 0.01
        request = row["link"] | size | {"K": len(row["failure"]), "max_outage": cap}
        design, seconds = timed("vr-ir", request)
        noise = 2 * np.hypot(row["throughput_std"], design.throughput_error / 2)
        good &= design.throughput > row["throughput"] - noise
        print(
            f"{design.plan}: {design.throughput:.3f} against {row['throughput']}, {seconds:.0f} s"
        )
    return good


def request(n):
    """A random request, with one further limit in every third."""
    rng = np.random.default_rng([2, n])
    choices = {
        "multipath": [*PROFILES, "flat"],
        "snr_db": [4, 7, 10],
        "mcs_table": [1, 2, 3, 4],
        "K": [3, 3, 4],
        "antennas": [2, 2, 4],
        "doppler_hz": [3, 10, 30, 100, 300],
        "cqi_period_ms": [5, 10, 20],
        "cqi_error_db": [0, 1, 2],
        "olla_step_db": [0.1, 0.1, 0.5],
        "max_prbs": [24, 51],
        "rbg_size": [1, 1, 2],
        "layers": [1, 1, 2],
        "lbrm_layers": [None, 2],
        "missed_ack": [0, 0, 0.01],
        "control_symbols": [0, 0, 40],
    }
    flat = QUICK | {name: values[rng.integers(len(values))] for name, values in choices.items()}
    flat |= [{"first_prbs": 10}, {"payload_bytes": 200}][n % 2]
    flat |= {"max_outage": [1e-2, 1e-3, 1e-2, 3e-3, 1e-2][n % 5]}
    more = [
        {"max_first_failure": 0.2},
        {"max_mean_attempts": 1.3},
        {"deadline": 2, "max_late": 0.05},
    ]
    return ["vr-ir", "vr-ir", "vr-ir", "fr-ir"][n % 4], flat | ({} if n % 3 else more[n // 3 % 3])


def caps(numbers=range(15)):
    """Rules for random links, each played again with another seed."""
    broken = 0
    for n in numbers:
        scheme, flat = request(n)
        design, seconds = timed(scheme, flat)
        again = played_again(design, packets=design.packets, seed=77)
        figures = {
            "max_outage": (again.outage, again.outage_interval[0]),
            "max_first_failure": (again.failure[0], again.failure_interval[0, 0]),
            "max_mean_attempts": (again.mean_attempts, again.mean_attempts_interval[0]),
            "max_late": (again.late[1], again.late_interval[1, 0]),
        }
        limits = [name for name in figures if name in flat]
        broken += any(figures[name][1] > flat[name] for name in limits)
        shares = ", ".join(f"{figures[name][0] / flat[name]:.2f} of {name}" for name in limits)
        print(f"{n}: {scheme}, {design.plan}, {seconds:.0f} s; again {shares}", flush=True)
    print(f"{broken} of {len(numbers)} rules break a limit")
    return not broken


def every_rule():
    """The best rule beside a grid of rules, all on the same channels.

    The grid is played briefly, and then its best rules at length. One counts if its outage is under
    the cap there.
    """
    worst, cap = 0, 0.02
    for small in SMALL:
        flat = TWO | small | {"max_outage": cap}
        design, first = timed("vr-ir", flat)[0], small.get("first_prbs", 2)
        link = arguments({n: x for n, x in flat.items() if n not in ("K", "max_outage")})
        sizes = np.arange(1, min(small["max_prbs"], 3 * first) + 1) / first
        grid = itertools.product(np.arange(1, 8) / 10, *[sizes] * (small["K"] - 1))
        rules = [{"target_bler": target, "retx_sizes": rest} for target, *rest in grid]
        count = len(rules)
        for packets, most_outage, kept in (8000, 1.5 * cap, 8), (150_000, cap, 1):
            played = [harq.evaluate("ir", **link, **x, packets=packets, seed=77) for x in rules]
            safe = sorted(
                (x for x in played if x.outage < most_outage), key=lambda x: -x.throughput
            )
            rules = [
                {"target_bler": x.target_bler, "retx_sizes": x.retx_sizes} for x in safe[:kept]
            ]
        gain = safe[0].throughput / played_again(design, packets=packets, seed=77).throughput - 1
        print(f"{design.plan}: the best of {count} is {safe[0].plan}, by {gain:+.1%}", flush=True)
        worst = max(worst, gain)
    return worst <= MOST_REGRET


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the target BLER")
    main(rows, coverage, known, caps, every_rule)
