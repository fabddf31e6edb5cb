"""The failure under measured samples of the SNR, each as likely as any other.

It is then a staircase in the lengths. For as long as the undecoded sums of information are few
enough to list, it is counted exactly. Later attempts go on the lattice: by then the steps are so
many and so low that it hardly errs. A search climbs on a kernel estimate of the law instead.
"""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage, stats

from harq.failure.lattice import LatticeModel
from harq.failure.model import HIGH_STEP, Precision, Traits
from harq.failure.traits import traits_of
from harq.numerics.arrays import Floats
from harq.numerics.floats import NO_SURPLUS
from harq.parameters.own_fading import OwnFading, own_fading

#: Chosen: the most sums that are listed for a reported figure, and during a search.
LISTED, SEARCH_LISTED = 3_000_000, 20_000
#: Tuned: the kernel's width is the samples' deviation over this power of their number. It is
#: narrower than is best for a density, since a search needs only the sign of a slope.
KERNEL_POWER = 0.3
#: Chosen: the bins to a width of the kernel, and the widths to which it reaches.
BINS, KERNEL_REACH = 16, 6


class SamplesModel(LatticeModel):
    """The model of an ideal code under samples. Its Jacobian is that of the smoothed model."""

    @cached_property
    def traits(self) -> Traits:
        step = float(self._atoms[1].max())
        return traits_of(self.channel, step=step, coarse=step >= HIGH_STEP)

    @cached_property
    def smoothed(self) -> LatticeModel:
        channel = self.channel.with_error(0)
        vars(channel)["fading"] = _kernel_estimate(self.channel.fading)
        return LatticeModel(self.combining, channel)

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        failure = counted = self.known(rho, SEARCH_LISTED)
        if len(counted) < len(rho):
            cells = self.cells * math.ceil(precision.zoom)
            failure = np.append(counted, self.on_cells(rho, cells)[0][len(counted) :])
        if not precision.slopes:
            return failure, np.zeros((len(rho), len(rho)))
        return failure, self.smoothed(rho, precision)[1]

    def known(self, rho: Floats, most: int = LISTED) -> Floats:
        if self.combining == "i":
            return self._alone(rho)[0]
        bits, shares, cdf = self._atoms
        failure, missing, masses = [], np.array([1 + NO_SURPLUS]), np.ones(1)
        for length in rho:
            counts = np.searchsorted(length * bits, missing, side="right")  # the atoms that fail
            failure.append(masses @ cdf[counts])
            if len(failure) == len(rho) or counts.sum() > most:
                break
            row = np.repeat(np.arange(len(counts)), counts)
            atom = np.arange(len(row)) - (counts.cumsum() - counts)[row]
            missing, same = np.unique(missing[row] - length * bits[atom], return_inverse=True)
            masses = np.bincount(same, masses[row] * shares[atom], len(missing)).astype(float)
        return np.array(failure)

    def _alone(self, rho: Floats) -> tuple[Floats, Floats]:
        bits, _, cdf = self._atoms
        single = cdf[np.searchsorted(bits, (1 + NO_SURPLUS) / rho, side="right")]
        return single.cumprod(), np.zeros((len(rho), len(rho)))

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats, Floats]:
        """The bits of each different sample, its share, and the share of those before it."""
        assert self.channel.own_law
        snr, shares = self.channel.own_law.nodes()
        cdf = np.append(0, shares.cumsum())
        return np.maximum.accumulate(self.channel.information(snr)), shares, cdf / cdf[-1]


@lru_cache(maxsize=16)
def _kernel_estimate(own: OwnFading) -> OwnFading:
    """The samples blurred by a Gaussian in dB, which also bridges the steps of a rounded log."""
    assert own.samples is not None
    samples, values = own.samples, np.unique(own.samples)
    width = max(samples.std() / len(samples) ** KERNEL_POWER, np.median(np.diff(values)) / 2)
    margin = KERNEL_REACH * width
    count = math.ceil(BINS * (values[-1] - values[0] + 2 * margin) / width)
    counts, edges = np.histogram(samples, count, (values[0] - margin, values[-1] + margin))
    blurred = ndimage.gaussian_filter1d(counts / len(samples), BINS, truncate=KERNEL_REACH)
    law = stats.rv_histogram((blurred, 10 ** ((edges - samples.mean()) / 10)), density=False)
    return replace(own_fading("fading", law), text=own.text)
