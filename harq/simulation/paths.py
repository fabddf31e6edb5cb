"""Where weighted fading paths come from, and the information in them. These are flat channels.

A *path* is the channel of one packet in all its attempts: a row of SNRs, or with multipath its
taps. Paths are drawn in order from streams of their own, so the same seed gives nearly the same
paths for another SNR or design.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from harq.link.channel import Channel
from harq.link.plan import Coded
from harq.nr.pam import Singles, bit_information
from harq.numerics.arrays import Floats
from harq.simulation.fading import draw_paths
from harq.simulation.tilting import Mixture, Tilt

#: Chosen: the bit information is tabulated from this ln γ to that, in this many steps a unit.
LOG_SNRS, STEPS = (-16, 12), 1000


def information(bits_per_symbol: int, snr: NDArray[np.floating]) -> Singles:
    """The mean information of a coded bit at each linear SNR, from 0 to 1."""
    index = (np.log(snr.astype(np.float32) + np.finfo(np.float32).tiny) - LOG_SNRS[0]) * STEPS
    return _table(bits_per_symbol).take((index + 0.5).astype(np.intp), mode="clip")


@cache
def _table(bits_per_symbol: int) -> Singles:
    from scipy.interpolate import PchipInterpolator

    knots = np.linspace(*LOG_SNRS, 4 * (LOG_SNRS[1] - LOG_SNRS[0]) + 1)
    spline = PchipInterpolator(knots, [bit_information(bits_per_symbol, x) for x in np.exp(knots)])
    fine = np.linspace(*LOG_SNRS, STEPS * (LOG_SNRS[1] - LOG_SNRS[0]) + 1)
    return np.clip(spline(fine), 0, 1).astype(np.float32)


class Source:
    """Paths of any flat channel, from its true law."""

    #: Chosen: the most paths drawn for each one decoded; both then take about the same time.
    most_draws = 400
    #: Whether an attempt's information depends on its PRBs.
    selective = False

    def __init__(self, channel: Channel, plan: Coded) -> None:
        self.channel, self.symbols = channel, plan.symbols
        self._bits_per_symbol = plan.bits_per_symbol
        self.random = bool(channel.m < math.inf or channel.snr_error_db)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, Floats]:
        """Independent paths, and their weights."""
        return draw_paths(self.channel, rng, count, len(self.symbols)), np.ones(count)

    def information(self, paths: np.ndarray, exact: bool = False) -> Singles:
        """The mean information of a coded bit, by attempt and path. It is quicker if not exact."""
        return information(self._bits_per_symbol, paths.T.copy())

    def by_width(self, paths: np.ndarray, bits_per_symbol: int, attempt: int, most: int) -> Singles:
        """The same for one attempt of any modulation: one row, or one for 1 to ``most`` PRBs."""
        return information(bits_per_symbol, paths[None, :, attempt])


class Tilted(Source):
    """Paths of the κ-μ law, which has m copies of one complex gain for each antenna.

    As in :mod:`harq.simulation.fading`, the power is that of one component along the line of sight
    and of the others across it. Under any tilt they are Gauss-Markov, with steps that vary.
    """

    most_draws = 16

    def __init__(self, channel: Channel, plan: Coded) -> None:
        super().__init__(channel, plan)
        size, kappa, self._copies = len(self.symbols), channel.rice_k, channel.m * channel.antennas
        root = channel.covariance_root(size) / math.sqrt(1 + kappa)
        true = Tilt(np.full(size, math.sqrt(kappa / (1 + kappa)), complex), root.astype(complex))
        receivers = np.sqrt(self.symbols).astype(complex)[:, None, None]
        self._mixture = Mixture(true, receivers, self._copies, channel.snr_error_db)
        # These are by attempt and tilt, for one real component.
        means, roots = (np.real([tilt[n] for tilt in self._mixture.tilts]) for n in range(2))
        self._means, variances = means.T * math.sqrt(self._copies), (roots**2).sum(axis=2).T / 2
        self._kept, self._fresh = np.zeros_like(variances), variances.copy()
        self._kept[1:] = (roots[:, 1:] * roots[:, :-1]).sum(axis=2).T / 2 / variances[:-1]
        self._fresh[1:] -= self._kept[1:] ** 2 * variances[:-1]

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, Floats]:
        channel, (chosen, errors) = self.channel, self._mixture.choose(rng, count)
        power, others = np.empty((len(self.symbols), count)), 2 * self._copies - 1
        along, across = np.zeros((2, count))
        for k in range(len(power)):
            if not k or channel.correlation < 1:
                for_along, for_across = rng.spawn(2)
                kept, fresh = self._kept[k].take(chosen), self._fresh[k].take(chosen)
                along = kept * along + np.sqrt(fresh) * for_along.standard_normal(count)
                if others == 1:
                    across = kept * np.sqrt(across) + np.sqrt(fresh) * for_across.standard_normal(
                        count
                    )
                    across *= across
                elif others:
                    across = fresh * for_across.noncentral_chisquare(
                        others, kept**2 * across / fresh
                    )
            power[k] = (self._means[k].take(chosen) + along) ** 2 + across
        weights = self._mixture.weights(power * self.symbols[:, None], errors)
        power *= 10 ** ((channel.snr_db + channel.snr_error_db * errors) / 10) / channel.m
        return power.T, weights
