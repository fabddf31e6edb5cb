"""Compare ``harq.evaluate`` with slower answers on random designs: ``make scan``.

Two and three attempts are compared with nested quadrature, which is an unrelated method. More
are compared with the package's own method at a much finer resolution.
"""

import argparse
import itertools
import sys
import warnings

import numpy as np

import harq
from harq.failure.exact import CORRELATED, TIGHT, Precision, method_for, target_for
from harq.failure.inversion import TooCostly
from tests.oracles import correlated_quadrature, nested_quadrature
from tests.scans.channels import random_channel, real_channel

KINDS = {
    "Nakagami": lambda rng: random_channel(rng, links=False),
    "QAM and Rice": lambda rng: random_channel(rng, links=True),
    "every modulation, Rice to 100": lambda rng: real_channel(rng, correlated=False),
}


def random_lengths(rng, combining, channel, size):
    """Lengths in ratios up to 1000, near the threshold of decoding, or for QAM near a corner."""
    rho = np.exp(rng.uniform(0, rng.choice([0.1, 1, 1, 7]), size))
    opening = rho[: rng.integers(1, size + 1)]
    rho /= opening.sum() if combining == "ir" else opening.max()
    if channel.modulation != "gaussian" and channel.snr_db > 5 and rng.random() < 0.7:
        return (
            rho
            * (1 + rng.choice([0, 1, 1, -1]) * 10 ** rng.uniform(-6, -1))
            / channel.alphabet.bits
        )
    spread = min(channel.capacity_std / channel.capacity, 1)
    return rho * np.exp(rng.normal(1, 2) * spread) / channel.capacity


def errors(rng, combining, kind, short):
    """One design's error over its target, and over its estimate; None if the oracle is in doubt."""
    channel = KINDS[kind](rng)
    most = 32 if combining == "ir" else 16 if kind == "Nakagami" else 8
    size = 2 + (not channel.rice_k and rng.random() < 0.2) if short else rng.integers(4, most + 1)
    rho = random_lengths(rng, combining, channel, size)
    design, target = harq.evaluate(combining, channel, rho), target_for(combining, channel, rho)
    if short:
        step = 1 / 256 if size == 2 else 1 / 32
        expected, rough = (
            nested_quadrature(combining, channel, rho, s) for s in (step, 1.5 * step)
        )
        if not abs(expected - rough) < 0.05 * target.allowed(expected):
            return None
        error, estimate = abs(design.outage - expected), design.failure_error[-1]
    else:
        finer = Precision(1e-11, 1e-12, 2.5) if target is TIGHT else Precision(1e-11, 1, 1.7)
        expected = method_for(combining, channel)(channel, rho, finer)[0]
        error, estimate = np.abs(design.failure - expected), design.failure_error
    allowed = target.allowed(expected)
    return np.max(error / allowed), np.max(error / (estimate + 1e-3 * allowed))


def correlated_errors(rng, combining, _, short):
    """The same in correlated fading. A design that says it is not accurate has the error inf."""
    channel = real_channel(rng)
    size = 2 + (not channel.rice_k and rng.random() < 0.3) if short else rng.integers(4, 7)
    rho = random_lengths(rng, combining, channel, size)
    rho = np.full(size, rho.max()) if combining == "chase" else rho
    if channel.correlation == 1:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        design = harq.evaluate(combining, channel, rho)
        if short:
            step = 1 / 64 if size == 2 else 1 / 24
            expected, rough = (
                correlated_quadrature(combining, channel, rho, s) for s in (step, 1.5 * step)
            )
    if short and not abs(expected - rough) < 0.05 * CORRELATED.allowed(expected):
        return None
    if short:
        error, estimate = abs(design.outage - expected), design.failure_error[-1]
    else:  # an unrelated method for many attempts, to five standard deviations
        trial = harq.simulate(combining, channel, rho, confidence=1 - 6e-7, packets=2_000_000)
        low, high = trial.failure_interval.T
        outside = (design.failure + design.failure_error < low) | (
            design.failure - design.failure_error > high
        )
        assert not outside.any(), (channel, rho)
        if not design.accurate:
            return np.inf, 0
        finer = Precision(1e-10, 1, 1.7, slopes=False, optional=True)
        try:
            expected = method_for(combining, channel)(channel, rho, finer)[0]
        except TooCostly:
            return None
        error, estimate = np.abs(design.failure - expected), design.failure_error
    allowed = CORRELATED.allowed(expected)
    return np.max(error / allowed) if design.accurate else np.inf, np.max(
        error / (estimate + 1e-3 * allowed)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=100, help="for each row")
    parser.add_argument("--correlated", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("error")
    worst, rows = 0, itertools.product(("ir", "chase"), KINDS, (True, False))
    if options.correlated:
        rows = itertools.product(("ir", "chase", "i"), ["correlated"], (True, False))
    for combining, kind, short in rows:
        rng = np.random.default_rng(options.seed)
        scan = correlated_errors if options.correlated else errors
        found = [scan(rng, combining, kind, short) for _ in range(options.designs)]
        to_target, to_estimate = np.array([pair for pair in found if pair]).T
        warned = np.isinf(to_target)
        worst = max(worst, to_target[~warned].max())
        print(
            f"{combining}, {kind}, K {'≤' if short else '>'} 3: {len(to_target)} designs, "
            f"{warned.sum()} with a warning; worst error/target {to_target[~warned].max():.2f}, "
            f"error/estimate {to_estimate.max():.1f}",
            flush=True,
        )
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
