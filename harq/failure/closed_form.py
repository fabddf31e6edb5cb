"""Failure probabilities that need no quadrature.

One attempt fails when its SNR is below the threshold γ(ρ) = C⁻¹(1/ρ). With F the law of the SNR,

    type I                      f_k = Π_{l≤k} F(γ(ρ_l))
    Chase with equal lengths    f_k = P(γ_1 + … + γ_k < γ(ρ)), a law of the same family

for independent attempts (Szczecinski, Correa and Ahumada, arXiv:1207.0229, Section III).
"""

import numpy as np
from numpy.typing import ArrayLike

from harq.link.channel import Channel
from harq.link.own_laws import Continuous
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY


def below_threshold(
    channel: Channel, rho: Floats, attempts: ArrayLike = 1
) -> tuple[Floats, Floats]:
    """P(ρ·C(summed SNR of independent ``attempts``) < 1), and its derivative in ρ."""
    snr, slope = channel.alphabet.threshold(rho)
    law = channel.own_law if isinstance(channel.own_law, Continuous) else channel.law
    return law.cdf(snr, attempts), law.cdf_slope(snr, attempts) * slope


def type_i(channel: Channel, rho: Floats, precision: object = None) -> tuple[Floats, Floats]:
    """f_1 … f_K, and the matrix of ∂f_k/∂ρ_l."""
    single, slope = below_threshold(channel, rho)
    failure = single.cumprod()
    return failure, np.tril(np.outer(failure, slope / np.maximum(single, TINY)))


def one_gain(combining: str, channel: Channel, rho: Floats) -> tuple[Floats, Floats]:
    """The same where all attempts meet one SNR, which is a correlation of 1.

    IR then acts as one attempt of the summed length, and type I as the longest so far. Chase, with
    equal lengths, multiplies the SNR by the number of attempts.
    """
    sent = np.tri(len(rho)) * (rho > 0)
    if combining == "i":  # attempts that tie for the longest share the slope
        sent *= rho == np.maximum.accumulate(rho)[:, None]
    share = sent if combining == "ir" else sent / sent.sum(axis=1, keepdims=True)
    length = np.cumsum(rho) if combining == "ir" else np.maximum.accumulate(rho)
    copies = sent.sum(axis=1) if combining == "chase" else 1
    snr, slope = channel.alphabet.threshold(length)
    density = channel.law.cdf_slope(snr / copies) * slope / copies
    return channel.law.cdf(snr / copies), density[:, None] * share
