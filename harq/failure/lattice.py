"""The failure under a user's own law of the SNR, for type I and IR with independent attempts.

IR fails while Σ ρ_l·C_l < 1. On the nodes 0, h, … 1, each outcome of ρ·C is split between the two
nodes beside it such that its mean is kept. With g(y) = ρ·G(y/ρ), node j then has the mass

    q_j = (g((j + 1)h) − 2g(jh) + g((j − 1)h))/h,

and the attempts convolve. What reaches 1 has decoded, and is dropped. The error falls as h².

Where QAM symbols hold barely more than the packet, with the surplus s = b·Σρ − 1, all that matters
happens within s of the threshold. There the same lattice gives P(Σ ρ_l·(b − C_l) < s), the success.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from harq.failure.closed_form import type_i
from harq.failure.information import law_for
from harq.failure.model import SAFETY, FailureModel, Precision, Resolved, Target, Traits
from harq.failure.traits import traits_of
from harq.link.channel import Channel
from harq.numerics.arrays import Floats
from harq.numerics.floats import NO_SURPLUS
from harq.numerics.law import Law
from harq.parameters.errors import InputError

#: The documented accuracy.
OWN_LAW = Target(1e-4, 1e-4, 1e-2)
#: Tuned: a search has this many cells to the spread of the information, within these bounds.
CELLS_PER_SPREAD, SEARCH_CELLS = 400, (1 << 10, 1 << 14)
#: Chosen: the most cells of a refinement, and the entries of the law's table for each cell.
MOST_CELLS, ENTRIES = 1 << 18, 4
#: Tuned: below this surplus the deficit is used.
SMALL_SURPLUS = 0.5
#: Measured: the absolute error that the FFTs leave, and the relative one of SciPy's laws.
ROUNDING, LAW_ERROR = 1e-14, 1e-9


@dataclass(frozen=True)
class LatticeModel(FailureModel):
    """The model of an ideal code under a continuous law."""

    combining: str
    channel: Channel

    def __post_init__(self) -> None:
        if self.combining == "chase":
            raise InputError(
                f"fading = {self.channel.fading} is not allowed for chase: it needs the law of a "
                "sum of SNRs. Simulate the design instead"
            )

    @cached_property
    def traits(self) -> Traits:
        return traits_of(self.channel)

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        return self.on_cells(rho, self.cells, precision.slopes)

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        last_sent, rho = np.cumsum(rho > 0) - 1, rho[rho > 0]  # an empty attempt changes nothing
        known, cells = self.known(rho), self.cells
        failure, error = known, LAW_ERROR * known
        if len(known) < len(rho):
            failure, change = self.on_cells(rho, cells)[0], np.ones(len(rho))
        while len(known) < len(rho) and cells < MOST_CELLS:
            coarse, cells, before = failure, 2 * cells, change
            failure = self.on_cells(rho, cells)[0]
            # Atoms make the convergence irregular, so one small change may be an accident.
            change = np.abs(failure - coarse)
            error = SAFETY * np.maximum(change, before / 4) + ROUNDING
            failure[: len(known)], error[: len(known)] = known, LAW_ERROR * known
            if OWN_LAW.settles(failure, error, within):
                break
        return OWN_LAW.judged(failure, error).taken(last_sent)

    def known(self, rho: Floats) -> Floats:
        """The first failures, as far as they need no lattice."""
        return type_i(self.channel, rho if self.combining == "i" else rho[:1])[0]

    @cached_property
    def cells(self) -> int:
        """The cells of a search. They are the same for all designs, so that those err alike."""
        wanted = CELLS_PER_SPREAD / max(self.traits.spread, 1 / SEARCH_CELLS[1])
        return int(np.clip(2 ** round(np.log2(wanted)), *SEARCH_CELLS))

    def on_cells(self, rho: Floats, cells: int, slopes: bool = False) -> tuple[Floats, Floats]:
        """f_1 … f_K on a lattice of this many cells, and ∂f_k/∂ρ_l."""
        if self.combining == "i" or len(rho) == 1:
            return self._alone(rho)
        bits, entries = self.channel.alphabet.bits, ENTRIES * max(cells, 2 * self.cells)
        failure, jacobian = _below_one(law_for(self.channel, entries), rho, cells, slopes)
        for k, surplus in enumerate(bits * np.cumsum(rho) - 1):
            if surplus <= NO_SURPLUS:
                failure[k], jacobian[k] = 1, 0
            elif k and surplus < SMALL_SURPLUS:
                scaled, deficit = rho[: k + 1] / surplus, law_for(self.channel, entries, True)
                success, slope = (part[-1] for part in _below_one(deficit, scaled, cells, slopes))
                failure[k] = 1 - success
                jacobian[k, : k + 1] = (bits * (slope @ scaled) - slope) / surplus
        failure[:1], jacobian[:1, :1] = self._alone(rho[:1])
        return failure, jacobian

    def _alone(self, rho: Floats) -> tuple[Floats, Floats]:
        """The failures and their Jacobian, if each attempt is decoded on its own."""
        return type_i(self.channel, rho)


def _below_one(law: Law, rho: Floats, cells: int, slopes: bool) -> tuple[Floats, Floats]:
    """P(Σ_{l≤k} ρ_l·X_l < 1) for each k, and its Jacobian."""
    x = np.linspace(0, 1, cells + 1) / rho[:, None]
    integral, cdf = law.integral(x), law.cdf(x)
    # The mean cdf over each cell, and then the cdf at 1: their differences are the masses.
    below = np.column_stack([np.diff(integral) * (rho * cells)[:, None], cdf[:, -1]])
    length = fft.next_fast_len(2 * cells + 1, real=True)
    masses = fft.rfft(np.diff(below, prepend=0), length)
    if slopes:
        rises = np.diff(integral - x * cdf) * cells
        changes = fft.rfft(np.diff(np.column_stack([rises, rises[:, -1]]), prepend=0), length)
    # Row 0 holds the undecoded masses, and row l + 1 their derivative in ρ_l.
    sums, rows = np.zeros((len(rho), len(rho) + 1)), np.ones((1, masses.shape[1]), complex)
    for k in range(len(rho)):
        rows = np.vstack([rows * masses[k], *([rows[0] * changes[k]] if slopes else [])])
        kept = fft.irfft(rows, length)[:, : cells + 1]
        kept[:, -1] /= 2 if k else 1  # half of a sum's last node lies beyond 1
        sums[k, : len(kept)] = kept.sum(axis=1)
        if k + 1 < len(rho):
            rows = fft.rfft(kept, length)
    return sums[:, 0], sums[:, 1:]
