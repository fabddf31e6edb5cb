"""Compare ``harq.evaluate`` with slower answers on random designs: ``make scan``.

Two and three attempts are compared with nested quadrature, which is an unrelated method. More
are compared with the package's own method at a much finer resolution.
"""

import argparse
import sys
import warnings

import numpy as np

import harq
from harq.failure import MODELS, TIGHT, Precision, target_for
from tests.oracles import nested_quadrature
from tests.scans.channels import random_channel


def random_lengths(rng, combining, channel, size):
    """Lengths in ratios up to 1000, near the threshold of decoding, or for QAM near a corner."""
    rho = np.exp(rng.uniform(0, rng.choice([0.1, 1, 1, 7]), size))
    opening = rho[: rng.integers(1, size + 1)]
    rho /= opening.sum() if combining == "ir" else opening.max()
    if channel.modulation != "gaussian" and channel.snr_db > 5 and rng.random() < 0.7:
        return (
            rho * (1 + rng.choice([0, 1, 1, -1]) * 10 ** rng.uniform(-6, -1)) / channel.symbols.bits
        )
    spread = min(channel.capacity_std / channel.capacity, 1)
    return rho * np.exp(rng.normal(1, 2) * spread) / channel.capacity


def errors(rng, combining, links, short):
    """One design's error over its target, and over its estimate; None if the oracle is in doubt."""
    channel = random_channel(rng, links=links)
    most = 32 if combining == "ir" else 16 if not links else 8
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
        expected = MODELS[combining](channel, rho, finer)[0]
        error, estimate = np.abs(design.failure - expected), design.failure_error
    allowed = target.allowed(expected)
    return np.max(error / allowed), np.max(error / (estimate + 1e-3 * allowed))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=100, help="for each row")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("error")
    worst = 0
    for combining in "ir", "chase":
        for links in False, True:
            for short in True, False:
                rng = np.random.default_rng(options.seed)
                found = [errors(rng, combining, links, short) for _ in range(options.designs)]
                to_target, to_estimate = np.array([pair for pair in found if pair]).T
                worst = max(worst, to_target.max())
                channels, sizes = "QAM and Rice" if links else "Nakagami", "≤" if short else ">"
                print(
                    f"{combining}, {channels}, K {sizes} 3: {len(to_target)} designs, worst "
                    f"error/target {to_target.max():.2f}, error/estimate {to_estimate.max():.1f}",
                    flush=True,
                )
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
