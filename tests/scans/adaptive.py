"""Check adaptive designs on random links: ``make scan``.

Each policy is played by the simulator, evaluated on a finer grid, and compared with its neighbours
in the number of bits and of attempts.
"""

import argparse
import itertools
import math
import sys
import time
import warnings

import numpy as np

import harq
from harq.failure.policy import CELLS, outcome
from tests.scans.channels import random_channel, real_channel

BITS = (1, 2, 3, 4, math.inf)


def length_limits(rng, channel):
    """Some of the limits on lengths, and control symbols, with packets of 100,000 bits."""
    choices = {
        "first_rate": round(channel.capacity * rng.uniform(0.5, 2), 3),
        "max_first_failure": 0.3,
        "max_symbols": int(min(rng.uniform(0.5, 3) / channel.capacity, 100) * 10**5),
        "feedback": harq.Feedback(control_symbols=int(5000 / channel.capacity)),
    }
    return {"packet_bits": 10**5} | {k: v for k, v in choices.items() if rng.random() < 0.4}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", harq.AccuracyWarning)
    worst = dict.fromkeys(["error", "fewer bits", "fewer attempts", "capacity", "seconds"], -np.inf)
    faults = warned = infeasible = 0
    for n in range(options.links):
        rng = np.random.default_rng([options.seed, n])
        channel = random_channel(rng, links=True) if n % 2 else real_channel(rng, correlated=False)
        size = int(2 * 8 ** rng.uniform() ** 2)
        limits = {"max_outage": float(f"{10 ** rng.uniform(-6, -1):.0e}")} if n % 3 == 0 else {}
        limits |= length_limits(rng, channel) if n % 4 < 2 else {}
        began = time.perf_counter()
        try:
            designs = [
                harq.optimize("ar-ir", channel, size, feedback_bits=b, **limits) for b in BITS
            ]
        except harq.InfeasibleError:
            infeasible += 1
            continue
        found = {"seconds": (time.perf_counter() - began) / len(BITS)}
        design = designs[rng.integers(1, len(BITS))]
        longer = harq.optimize(
            "ar-ir", channel, size + 1, feedback_bits=design.feedback_bits, **limits
        )
        finer = outcome(design.channel, design.policy, design.link.protocol, 2 * CELLS[-1])
        eta = [each.throughput for each in designs]
        found |= {
            "error": abs(design.throughput / finer.throughput - 1),
            "fewer bits": max(a / b - 1 for a, b in itertools.combinations(eta, 2)),
            "fewer attempts": design.throughput / longer.throughput - 1,
            "capacity": max(*eta, longer.throughput) / channel.capacity - 1,
        }
        worst = {name: max(worst[name], found[name]) for name in worst}
        trial = harq.simulate("ir", **vars(design.link), policy=design.policy, confidence=1 - 1e-5)
        played = all(
            low * (1 - 1e-4) <= getattr(design, name) <= high * (1 + 1e-4)
            for name in ("throughput", "outage", "mean_attempts")
            for low, high in [getattr(trial, f"{name}_interval")]
        )
        kept = finer.failure[-1] <= limits.get("max_outage", 1)
        warned += sum(not each.accurate for each in designs)
        ordered = max(found["fewer bits"], found["fewer attempts"], found["capacity"]) <= 1e-4
        if not (played and kept and ordered and found["error"] < 1e-4):
            faults += 1
            print(
                f"FAULT {n}: {channel} K={size} {limits} {played=} {kept=} {found} {eta}",
                flush=True,
            )
    print(
        f"{options.links} links, {infeasible} infeasible, {faults} faults, "
        f"{warned} warnings; the worst: {worst}"
    )
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
