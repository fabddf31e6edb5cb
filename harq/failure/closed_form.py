"""Failure probabilities that need no quadrature.

One attempt fails when its SNR is below γ(ρ) = C⁻¹(1/ρ). Type I multiplies those
probabilities, and Chase with equal lengths compares the summed SNR with the same threshold.
"""

import numpy as np
from numpy.typing import ArrayLike

from harq.arrays import Floats
from harq.channel import Channel


def below_threshold(
    channel: Channel, rho: Floats, attempts: ArrayLike = 1
) -> tuple[Floats, Floats]:
    """P(ρ·C(summed SNR of ``attempts``) < 1), and its derivative in ρ."""
    snr, slope = channel.symbols.threshold(rho)
    return channel.fading.cdf(snr, attempts), channel.fading.cdf_slope(snr, attempts) * slope


def type_i(channel: Channel, rho: Floats, precision: object = None) -> tuple[Floats, Floats]:
    """f_k = Π_{l≤k} P(ρ_l·C(γ_l) < 1), and the matrix of ∂f_k/∂ρ_l."""
    single, slope = below_threshold(channel, rho)
    failure = single.cumprod()
    return failure, np.tril(np.outer(failure, slope / np.maximum(single, 1e-300)))
