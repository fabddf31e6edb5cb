"""Adding a limit never raises the throughput, on random links: ``make scan``.

Each link gets several limits that its free optimum breaks, and is solved under every subset of
them. No design may then beat the optimum of a subset whose limits it keeps.
"""

import argparse
import itertools
import sys
import warnings

import numpy as np

import harq
from harq.api.limits import broken
from harq.parameters.errors import UnresolvedError
from harq.parameters.schemes import SCHEMES
from tests.scans.channels import random_feedback

#: So many that whole symbols cost nothing.
FINE_BITS = 10**8
#: How often each limit is drawn, in proportion. Those on probabilities shape an optimum the most.
WEIGHTS = {"max_outage": 4, "max_late": 4, "max_mean_attempts": 2, "max_first_failure": 1}
WEIGHTS |= {"max_symbols": 1, "first_rate": 1}


def random_link(rng, scheme):
    """The channel and the feedback. Each impairment comes now and then."""
    unsupported = SCHEMES[scheme].unsupported
    modulation = rng.choice(["gaussian", "qpsk", "16qam", "64qam"], p=[0.7, 0.1, 0.1, 0.1]).item()
    highest = {"gaussian": 35, "qpsk": 10, "16qam": 18, "64qam": 25}[modulation]
    channel = harq.Channel(
        round(rng.uniform(-3, highest), 1),
        rng.choice([0.5, 1, 1, 1.5, 2, 4, 10]),
        rng.choice([0, 0, 0, 3]),
        modulation,
    )
    if rng.random() < 0.1 and not channel.rice_k and "correlation" not in unsupported:
        channel = harq.Channel(channel.snr_db, channel.m, 0, modulation, correlation=0.7)
    faults = random_feedback(rng)
    if rng.random() < 0.75 or "missed_nack" in unsupported:
        return {"channel": channel}
    errors = {"missed_nack": faults.missed_nack / 10, "missed_ack": faults.missed_ack}
    return {"channel": channel, "feedback": harq.Feedback(**errors)}


def random_limits(rng, free, count):
    """So many limits that the design ``free`` breaks, each as keywords of ``optimize``."""
    size = len(free.rho)
    deadline = int(rng.integers(min(2, size - 1), size))

    def below(probability, decades):
        return float(f"{max(probability * 10 ** -rng.uniform(0.1, decades), 1e-5):.2g}")

    limits = {
        "max_outage": {"max_outage": below(free.outage, 2.5)},
        "max_late": {"max_late": below(free.late[deadline - 1], 1.5), "deadline": deadline},
        "max_mean_attempts": {
            "max_mean_attempts": round(1.01 + (free.mean_attempts - 1) * rng.uniform(0.3, 0.95), 3)
        },
        "max_first_failure": {"max_first_failure": below(free.failure[0], 0.7)},
        "max_symbols": {"max_symbols": int(free.rho.max() * rng.uniform(0.6, 1.5) * FINE_BITS)},
        "first_rate": {"first_rate": float(f"{free.rate[0] * rng.uniform(0.7, 1.4):.3g}")},
    }
    names = [name for name in limits if name not in SCHEMES[free.scheme].unsupported]
    weights = np.array([WEIGHTS[name] for name in names])
    return [limits[n] for n in rng.choice(names, count, replace=False, p=weights / weights.sum())]


def shortfalls(scheme, link, size, limits):
    """For each subset of the ``limits``, by what share another subset's design beats its own."""
    whole = {"packet_bits": FINE_BITS} if any("max_symbols" in limit for limit in limits) else {}
    designs = []
    for chosen in itertools.product([False, True], repeat=len(limits)):
        options = {n: x for limit in itertools.compress(limits, chosen) for n, x in limit.items()}
        options |= whole
        try:
            designs.append((options, harq.optimize(scheme, K=size, **link, **options)))
        except harq.InfeasibleError:
            designs.append((options, None))
    for (options, design), (others, rival) in itertools.permutations(designs, 2):
        same_start = options.get("first_rate") in (None, others.get("first_rate"))
        if rival and rival.throughput > 1e-9 and same_start and not broken(rival, options):
            short = 1 - design.throughput / rival.throughput if design else 1
            yield short, f"{options} has {design and design.rho}, against {rival.rho} for {others}"
    for options, design in designs:
        if design and broken(design, options):
            yield 1, f"{options} is broken by {design.rho}"


def random_request(rng, scheme, attempts, count):
    link, size = random_link(rng, scheme), int(rng.integers(*attempts, endpoint=True))
    return link, size, random_limits(rng, harq.optimize(scheme, K=size, **link), count)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", nargs="+", default=["vr-ir"])
    parser.add_argument("--problems", type=int, default=100, help="for each scheme")
    parser.add_argument("--attempts", type=int, nargs=2, default=[3, 6], metavar="K")
    parser.add_argument("--limits", type=int, default=3, help="on each link")
    parser.add_argument("--allowed", type=float, default=1e-5, help="the largest shortfall")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "almost nothing gets through")
    worst = 0
    for scheme in options.schemes:
        found = []
        for n in range(options.problems):
            rng = np.random.default_rng([options.seed, n])
            try:
                link, size, limits = random_request(rng, scheme, options.attempts, options.limits)
                here = list(shortfalls(scheme, link, size, limits))
            except (harq.AccuracyWarning, UnresolvedError) as reason:
                print(f"Left out ({n}): {reason}", flush=True)
                continue
            found += [short for short, _ in here]
            short, text = max(here, default=(0, ""))
            if short > options.allowed:
                print(f"MISS by {short:.1e} ({n}): {scheme} {link} K={size}: {text}", flush=True)
        print(f"{scheme}: {len(found)} comparisons, worst shortfall {max(found):.1e}", flush=True)
        worst = max(worst, *found)
    return int(worst > options.allowed)


if __name__ == "__main__":
    sys.exit(main())
