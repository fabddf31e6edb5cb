"""More attempts are never worse, on random links with blocks, correlation and faulty feedback.

Where the blocks are coarse, every design is also listed and judged by ``harq.evaluate``.
"""

import argparse
import itertools
import sys
import warnings

import numpy as np

import harq
from harq.api.limits import broken
from harq.parameters.errors import UnresolvedError

#: The most designs that are listed.
LISTED = 250


def random_request(rng):
    """A scheme with free lengths, a link, and limits. Every impairment comes half of the time."""
    scheme = rng.choice(["vr-ir", "vr-ir", "vr-i", "vr-chase"]).item()

    def maybe(*values, otherwise=0):
        return values[rng.integers(len(values))] if rng.random() < 0.5 else otherwise

    channel = harq.Channel(
        round(rng.uniform(-5, 35), 1),
        maybe(0.5, 2, 8, otherwise=1),
        modulation=maybe("qpsk", "16qam", "64qam", otherwise="gaussian"),
        correlation=maybe(0.3, 0.8, 1) * (scheme != "vr-chase"),
    )
    lost = maybe(1e-3, 0.1, 0.5, 1)
    feedback = {"missed_nack": lost, "missed_ack": min(maybe(0.01, 0.1, 0.3), 1 - lost)}
    limits = {}
    if rng.random() < 0.75:
        share = maybe(0.02, 0.1, 0.25, otherwise=rng.uniform(0.3, 2))
        limits = {"packet_bits": 1000, "granularity": round(share * 1000 / channel.capacity)}
        feedback["control_symbols"] = maybe(5, 50, 500)
    candidates = {
        "max_outage": rng.choice([0.1, 1e-2, 1e-4]).item(),
        "max_mean_attempts": rng.choice([1, 1.05, 1.3, 2]).item(),
        "max_first_failure": 0.1,
        "first_rate": round(channel.capacity * rng.uniform(0.5, 1.5), 3),
    }
    limits |= {name: value for name, value in candidates.items() if rng.random() < 0.25}
    return scheme, channel, harq.Feedback(**feedback), limits


def faults(scheme, channel, feedback, options, most, listed=LISTED):
    """What is wrong with the optima for 1 to ``most`` attempts, as (shortfall, description)."""
    best = None
    for size in range(1, most + 1):
        try:
            design = harq.optimize(scheme, channel, size, feedback=feedback, **options)
        except harq.InfeasibleError:
            if best:
                yield 1, f"K={size} is refused, though fewer attempts meet the limits"
            continue
        if broken(design, options):
            yield 1, f"K={size} breaks {broken(design, options)}"
        if 0 < design.rho[0] < 1e-4 * min(design.rho.max(), 1 / channel.capacity):
            yield 1, f"K={size} opens with {design.rho}"
        rivals = [best] if best else []
        rivals += _listed(design, options, listed) if size == most else []
        if rival := max(rivals, key=lambda rival: rival.throughput, default=None):
            short = 1 - design.throughput / rival.throughput if rival.throughput > 1e-9 else 0
            yield short, f"K={size} has {design.rho}, against {rival.rho}"
        best = design


def _listed(design, options, listed):
    """Every design within the limits, with up to twice the blocks of the longest attempt."""
    if "granularity" not in options or "first_rate" in options:
        return []
    block, size = options["granularity"], len(design.rho)
    counts = range(1, 2 * design.symbols.max() // block + 2)
    if len(counts) ** size > listed:
        return []
    plans = (p for used in range(size) for p in itertools.product(counts, repeat=used + 1))
    played = (
        harq.evaluate(design.combining, symbols=block * np.array(plan), **vars(design.link))
        for plan in plans
    )
    return [rival for rival in played if not broken(rival, options)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=150)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("error")
    shortfalls = []
    for n in range(options.problems):
        rng = np.random.default_rng([options.seed, n])
        request = random_request(rng)
        try:
            for short, text in faults(
                *request, most=rng.integers(2, 6 - (request[0] == "vr-chase"))
            ):
                shortfalls.append(short)
                if short > 1e-5:
                    print(f"MISS by {short:.1e} ({n}): {request}: {text}", flush=True)
        except (harq.AccuracyWarning, UnresolvedError) as reason:
            print(f"Left out ({n}): {reason}", flush=True)
    print(f"{len(shortfalls)} comparisons, worst shortfall {max(shortfalls):.1e}")
    return int(max(shortfalls) > 1e-5)


if __name__ == "__main__":
    sys.exit(main())
