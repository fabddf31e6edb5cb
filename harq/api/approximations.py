"""The paper's closed-form approximations of the IR failure probabilities.

With ξ = C̄/σ, X_k = Σ_{l≤k} ρ_l·C̄ and Y_k² = Σ_{l≤k} (ρ_l·C̄)², treating the accumulated
information as Gaussian gives f_k ≈ Q(ξ(X_k − 1)/Y_k).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from harq.link.channel import Channel, check_independent
from harq.link.given import check_rho
from harq.numerics.arrays import Floats
from harq.search.dynamic_program import running_sum_failure, sharpness


def gaussian_failure(channel: Channel, rho: ArrayLike) -> Floats:
    """The Gaussian approximation f̃_k = Q(ξ(X_k − 1)/Y_k) for IR.

    It is fair near f = ½ and poor in the tails; :func:`harq.evaluate` gives the exact values.

    Parameters
    ----------
    channel
        The fading channel.
    rho
        Redundancy ρ_k of each attempt, in symbols per bit.

    References
    ----------
    Szczecinski, Correa and Ahumada, arXiv:1207.0229, Section III-B.
    """
    check_independent(channel, "the paper's approximation")
    lengths = check_rho(rho) * channel.capacity
    deviation = np.sqrt(np.cumsum(lengths**2))
    return special.ndtr(sharpness(channel) * (1 - np.cumsum(lengths)) / deviation)


def proposition2_failure(channel: Channel, rho: ArrayLike) -> Floats:
    """f̌_k = Q(ξ(1 − 1/X_k)) for IR: the Gaussian approximation with X_k for Y_k.

    It depends on the running sum alone, which makes the paper's dynamic program possible. It
    is at least :func:`gaussian_failure` where X_k ≥ 1, and at most that where X_k < 1.

    Parameters
    ----------
    channel
        The fading channel.
    rho
        Redundancy ρ_k of each attempt, in symbols per bit.

    References
    ----------
    Szczecinski, Correa and Ahumada, arXiv:1207.0229, Proposition 2.
    """
    check_independent(channel, "the paper's approximation")
    return running_sum_failure(
        sharpness(channel),
        np.cumsum(check_rho(rho)) * channel.capacity,
    )
