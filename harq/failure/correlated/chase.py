"""Chase combining with equal lengths: f_k = P(S < γ(ρ)), with S the summed SNR of k attempts.

S is a quadratic form in Gaussians (Turin, Biometrika 47, 1960). With λ_i and u_i the eigenvalues
and unit eigenvectors of the matrix r^|i−j| over the attempts that are sent,

    E[exp(−sS)] = Π_i (1 + sθλ_i)^−m · exp(−sθκm·(Σ u_i)²/(1 + sθλ_i)).
"""

import math

import numpy as np

from harq.failure import inversion
from harq.failure.closed_form import below_threshold
from harq.failure.model import Precision
from harq.link.channel import Channel
from harq.numerics.arrays import Floats


def chase(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and ∂f_k/∂ρ_l with the slope shared equally among the attempts."""
    size, fading, nats = len(rho), channel.law, precision.absolute_nats
    failure, slope = (np.repeat(value, size) for value in below_threshold(channel, rho[:1]))
    threshold, threshold_slope = (float(value[0]) for value in channel.alphabet.threshold(rho[:1]))
    scale, sight = fading.scale / threshold, fading.m * fading.rice_k
    for k in range(1, size):
        times = np.flatnonzero(rho[: k + 1])
        matrix = channel.correlation ** np.abs(times[:, None] - times)
        values, vectors = np.linalg.eigh(matrix)
        mean = len(times) * fading.mean / threshold
        deviation = scale * math.sqrt(fading.m * (matrix**2).sum() + 2 * sight * matrix.sum())
        width = inversion.width_to_resolve(np.array(deviation), np.array(abs(mean - 1)), nats)
        cutoff = inversion.cutoff_for(nats, float(width), fading.shape, precision.zoom)
        line = inversion.contour(nats, cutoff, inversion.absolute_damping(nats))
        s = scale * line.s[:, None]
        exponents = fading.m * np.log1p(s * values)
        exponents += sight * s * vectors.sum(axis=0) ** 2 / (1 + s * values)
        terms = line.coefficients * np.exp(line.damping - exponents.sum(axis=1))
        failure[k] = terms.sum().real
        slope[k] = (terms @ line.s).real * threshold_slope / threshold
    sent = np.tri(size) * (rho > 0)
    return failure, slope[:, None] * sent / sent.sum(axis=1, keepdims=True)
