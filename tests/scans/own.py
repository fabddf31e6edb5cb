"""Antennas, an error of the mean SNR, and own laws, each against an unrelated method."""

import argparse
import functools
import sys
import warnings
from types import SimpleNamespace

import numpy as np
from scipy import special, stats

import harq
from harq.failure.door import ideal_model
from harq.failure.exact import target_for
from tests.oracles import nested_quadrature
from tests.scans.channels import random_channel


def random_lengths(rng, channel, size):
    """Around the typical need; with QAM, often so that some attempts just hold the packet."""
    rho = np.exp(rng.normal(0, 0.7, size)) / channel.capacity / rng.choice([1, size])
    if channel.mostly_saturated:
        held = rng.integers(size) + 1
        rho *= (1 + 10 ** rng.uniform(-5, 0)) / channel.alphabet.bits / rho[:held].sum()
    return rho


def antennas(rng):
    """Nested quadrature over the law of the combined SNR."""
    one, count = random_channel(rng, links=True), int(rng.integers(2, 9))
    m = rng.choice([one.m, 50])
    channel = harq.Channel(one.snr_db, m, one.rice_k, one.modulation, antennas=count)
    combining, rho = rng.choice(["ir", "chase"]), random_lengths(rng, channel, 2)
    same = {
        name: getattr(channel, name) for name in ("alphabet", "rice_k", "information", "capacity")
    }
    combined = SimpleNamespace(m=count * m, snr_db=one.snr_db + 10 * np.log10(count), **same)
    design = harq.evaluate(combining, channel, rho)
    expected = nested_quadrature(combining, combined, rho, 1 / 128)
    return design, expected, target_for(combining, channel, rho).allowed(design.failure)[-1]


def snr_error(rng):
    """Gauss-Legendre rules in many panels of the error, without any shortcut."""
    one, deviation = random_channel(rng, links=True), rng.choice([0.1, 1, 3, 6])
    channel = harq.Channel(one.snr_db, min(one.m, 8), 0, one.modulation, snr_error_db=deviation)
    combining = rng.choice(["i", "ir", "chase"])
    rho = random_lengths(rng, channel, rng.integers(1, 4))
    nodes, weights = special.roots_legendre(6)
    edges = np.linspace(-5.5, 5.5, 12 + round(2 * deviation * np.sqrt(channel.m)))
    z = (edges[:-1, None] + (nodes + 1) / 2 * (edges[1] - edges[0])).ravel()
    weights = np.tile(weights, len(edges) - 1) * stats.norm.pdf(z)
    models = (ideal_model(combining, channel.with_error(deviation * x)) for x in z)
    expected = np.average([model.resolve(rho).failure[-1] for model in models], weights=weights)
    return harq.evaluate(combining, channel, rho), expected, 1e-4 * expected + 1e-6


def own_law(rng):
    """The gamma law is Nakagami fading, for which the Laplace transform is inverted."""
    known = random_channel(rng, links=True)
    known = harq.Channel(known.snr_db, known.m, 0, known.modulation)
    channel = harq.Channel(known.snr_db, modulation=known.modulation, fading=f"gamma({known.m})")
    combining, rho = rng.choice(["i", "ir", "ir"]), random_lengths(rng, known, rng.integers(2, 9))
    expected = harq.evaluate(combining, known, rho).failure
    return harq.evaluate(combining, channel, rho), expected, 1e-4 * expected + 1e-6


def samples(rng):
    """Every combination of samples, counted: those of the first attempts against the others."""
    count, size = [(5, 8), (12, 8), (40, 6), (40, 8), (300, 4), (2000, 4)][rng.integers(6)]
    decibels = np.round(10 * np.log10(rng.exponential(size=count)), rng.choice([0, 1, 6]))
    known = random_channel(rng, links=True)
    channel = harq.Channel(known.snr_db, modulation=known.modulation, fading=decibels)
    rho = (
        random_lengths(rng, channel, size)
        if rng.random() < 0.6
        else np.full(size, 1.01 / size / channel.capacity)
    )
    snr = 10 ** (decibels / 10)
    bits = channel.information(snr / snr.mean() * 10 ** (channel.snr_db / 10))
    early, later = (
        functools.reduce(np.add.outer, np.outer(half, bits)).ravel() for half in np.split(rho, 2)
    )
    expected = np.searchsorted(np.sort(early), 1 + 1e-13 - np.sort(later)).mean() / len(early)
    return harq.evaluate("ir", channel, rho), expected, 1e-4 * expected + 1e-6


KINDS = antennas, snr_error, own_law, samples


def excess(kind, seed):
    """The largest error over its target, and whether the design says that it meets that."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", harq.AccuracyWarning)
        design, expected, allowed = kind(np.random.default_rng(seed))
    found = design.failure if np.ndim(expected) else design.failure[-1]
    return float(np.max(np.abs(found - expected) / allowed)), design


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=30, help="of each kind")
    parser.add_argument("--kinds", nargs="+", default=[kind.__name__ for kind in KINDS])
    options, misses = parser.parse_args(), 0
    warnings.simplefilter("error")
    for kind in (kind for kind in KINDS if kind.__name__ in options.kinds):
        found = [excess(kind, seed) for seed in range(options.designs)]
        for seed, (ratio, design) in enumerate(found):
            if ratio > 1 or not design.accurate:
                misses += design.accurate
                verdict = "MISS" if design.accurate else "Warned"
                print(f"{verdict}, {ratio:.2g} of the target ({seed}): {design}", flush=True)
        worst = max(ratio for ratio, design in found if design.accurate)
        print(
            f"{kind.__name__}: {len(found)} designs, largest error/target {worst:.2g}", flush=True
        )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
