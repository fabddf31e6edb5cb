"""The paper's method as one would write it with SciPy, beside this package.

IR convolves cell probabilities by FFT. Chase integrates with a Gauss rule in each dimension
inside the failure region, and the last dimension in closed form. L-BFGS-B maximises with
finite-difference gradients from several starts. Its designs are judged by ``harq.evaluate``.
"""

import time

import numpy as np
from scipy import optimize, signal, special

import harq
from tests.benchmarks.solvers import SETTINGS, unit, unseen_channel

CELLS, NODES, STARTS = 2048, 16, 5


def cdf(channel, snr):
    return special.gammainc(channel.m, channel.m * np.maximum(snr, 0) / 10 ** (channel.snr_db / 10))


def snr_for(bits):
    return np.exp2(np.minimum(bits, 100)) - 1


def incremental(channel, rho):
    edges = np.append(0, np.arange(CELLS + 1) + 0.5) / (CELLS + 0.5)
    total, failure = np.ones(1), []
    for length in rho:
        total = signal.fftconvolve(total, np.diff(cdf(channel, snr_for(edges / length))))[
            : CELLS + 1
        ]
        failure.append(total.sum())
    return np.array(failure)


def chase(channel, rho):
    nodes, weights = special.roots_sh_legendre(NODES)
    failure = []
    for k in range(1, len(rho) + 1):
        lengths = np.sort(rho[:k])[::-1]
        held, need, mass = np.zeros(1), np.ones(1), np.ones(1)
        for j, length in enumerate(lengths):
            below = cdf(channel, snr_for(need / length) - held)
            if j == k - 1:
                failure.append(np.sum(mass * below))
                break
            quantile = special.gammaincinv(channel.m, below[..., None] * nodes)
            held = held[..., None] + quantile * 10 ** (channel.snr_db / 10) / channel.m
            need = need[..., None] - (length - lengths[j + 1]) * np.log2(1 + held)
            mass = (mass * below)[..., None] * weights
    return np.array(failure)


def search(combining, channel, size):
    model, rng = {"ir": incremental, "chase": chase}[combining], np.random.default_rng(0)

    def loss(x):
        rho = x / channel.capacity
        failure = model(channel, rho)
        return -(1 - failure[-1]) / (rho @ np.append(1, failure[:-1])) / channel.capacity

    longest = 1.0 if combining == "chase" else 2 / size
    starts = [np.append(0.9, rng.uniform(0.2, 1, size - 1) * longest) for _ in range(STARTS - 1)]
    results = [
        optimize.minimize(loss, x, method="L-BFGS-B", bounds=[(0.005, 3)] * size)
        for x in [np.full(size, longest), *starts]
    ]
    return min(results, key=lambda result: result.fun).x / channel.capacity


def side_by_side():
    for combining, size in ("ir", 4), ("ir", 8), ("chase", 4):
        rows = []
        for m, snr_db in SETTINGS:
            channel, began = unseen_channel(m, snr_db), time.process_time()
            ours = harq.optimize(f"vr-{combining}", channel, size)
            middle = time.process_time()
            rho = search(combining, channel, size)
            times = np.array([middle - began, time.process_time() - middle]) / unit(m, size)
            rows.append(
                [*times, 1 - harq.evaluate(combining, channel, rho).throughput / ours.throughput]
            )
        ours, theirs, short = np.array(rows).T
        yield {
            "Search": f"vr-{combining}, K={size}",
            "harq (U)": f"{np.median(ours):.2g}",
            "Baseline (U)": f"{np.median(theirs):.3g}",
            "Baseline's shortfall: median": f"{np.median(short):.0e}",
            "largest": f"{short.max():.0e}",
        }
