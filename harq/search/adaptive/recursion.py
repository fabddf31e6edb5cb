"""The best choice among given lengths, by dynamic programming (Bellman, 1957).

Count everything in symbols per bit: a lost packet costs the *penalty* R, and an attempt its length
plus a *fee*. The least cost to come, with x missing before attempt k, is

    W_k(x) = min over ρ of  ρ + fee + E[W_{k+1}(x − ρ·C); x − ρ·C > 0],        W_{K+1} = R,

and ρ = 0, where it is on offer, gives up for R. With R = 1/η and the control symbols as the fee,
this maximises the throughput (Dinkelbach, Management Science 13, 1967). A larger R buys less
outage. On cells of width h, an attempt moves x down by d cells with probability

    q_d = (g((d + 1)h) − 2g(dh) + g((d − 1)h))/h,      g(y) = ρ·G(y/ρ),

so each step is a convolution. It needs independent attempts and error-free feedback.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from harq.failure.model import FailureModel
from harq.numerics.arrays import Complexes, Floats

#: Tuned (tests/scans/adaptive.py): the cells, this many to each σ/C̄ of x, between these two counts.
CELLS_PER_SPREAD, FEWEST_CELLS, MOST_CELLS = 64, 1024, 2048
#: Tuned: the entries of the law's table.
ENTRIES = 8000
#: Derived: costs within this share of R may differ only by the FFT's rounding. The first then wins.
TIED = 1e-13


class Prices(NamedTuple):
    """What a lost packet and an attempt cost, in symbols per bit."""

    penalty: float
    fee: float


@dataclass(frozen=True)
class Menu:
    """The lengths on offer for one attempt, and the spectrum of q for each."""

    rho: Floats
    spectra: Complexes


@dataclass(frozen=True)
class Step:
    """One attempt's costs by length and cell, the best choice, and the spectrum of W after it."""

    menu: Menu
    costs: Floats
    choice: np.ndarray
    after: Complexes

    @property
    def least(self) -> Floats:
        """W in each cell."""
        return self.costs[self.choice, np.arange(len(self.choice))]

    def levels(self) -> tuple[Floats, Floats]:
        """Thresholds where the costs of neighbouring choices cross, and each level's length."""
        left = np.flatnonzero(np.diff(self.menu.rho[self.choice]))
        old, new = self.choice[left], self.choice[left + 1]
        lead, lag = (self.costs[new, cell] - self.costs[old, cell] for cell in (left, left + 1))
        share = np.divide(lead, lead - lag, out=np.full(len(left), 0.5), where=lead > lag)
        thresholds = np.append((left + 0.5 + share) / len(self.choice), 1)
        wide = np.diff(thresholds, prepend=0) > 0
        return thresholds[wide], self.menu.rho[np.append(old, self.choice[-1])][wide]


class Recursion:
    """The cells of x for one model."""

    def __init__(self, model: FailureModel) -> None:
        spread = max(model.traits.spread, 1 / MOST_CELLS)
        wanted = 2 ** round(np.log2(CELLS_PER_SPREAD / spread))
        self.cells = int(np.clip(wanted, FEWEST_CELLS, MOST_CELLS))
        self.law, self._edges = model.information_law(ENTRIES), np.linspace(0, 1, self.cells + 1)

    def menu(self, rho: Floats) -> Menu:
        """These lengths, ready for use."""
        safe = np.where(rho > 0, rho, 1)[:, None]
        return Menu(
            rho, self._spectra(safe * self.law.integral(self._edges / safe)) * (rho > 0)[:, None]
        )

    def backward(self, menus: list[Menu], prices: Prices) -> list[Step]:
        """The steps of attempts 2 … K."""
        steps: list[Step] = []
        least = np.full(self.cells, prices.penalty)
        for menu in reversed(menus):
            after = fft.rfft(least, 2 * self.cells)
            own = np.where(menu.rho > 0, menu.rho + prices.fee, prices.penalty)
            costs = own[:, None] + self._cells(menu.spectra * after)
            choice = (costs <= costs.min(axis=0) + TIED * prices.penalty).argmax(axis=0)
            steps.insert(0, Step(menu, costs, choice, after))
            least = steps[0].least
        return steps

    def opening(self, rho: Floats) -> Floats:
        """The mass in each cell after a first attempt of each of these lengths."""
        return -np.diff(self.law.cdf((1 - self._edges) / rho[..., None]))

    def forward(self, first: float, steps: list[Step]) -> tuple[list[Floats], float]:
        """The mass in each cell before each step, and the outage."""
        masses, lost = [self.opening(np.array(first))], 0.0
        for step in steps:
            used, which = np.unique(step.choice, return_inverse=True)
            split = np.zeros((len(used), self.cells))
            split[which, np.arange(self.cells)] = masses[-1]
            moved = fft.rfft(split, 2 * self.cells) * step.menu.spectra[used].conj()
            lost += masses[-1] @ (step.menu.rho[step.choice] == 0)
            masses.append(np.maximum(self._cells(moved.sum(axis=0)), 0))
        return masses[:-1], lost + masses[-1].sum()

    def slopes(self, step: Step, mass: Floats) -> Floats:
        """The derivative of the expected cost in each length, with the choices held."""
        rho = step.menu.rho
        bits = self._edges / np.where(rho > 0, rho, 1)[:, None]
        spectra = self._spectra(self.law.integral(bits) - bits * self.law.cdf(bits))
        each = 1 + self._cells(spectra * step.after)[step.choice, np.arange(self.cells)]
        return np.bincount(step.choice, mass * each, len(rho)).astype(float) * (rho > 0)

    def _spectra(self, g: Floats) -> Complexes:
        return fft.rfft(np.diff(g, 2, prepend=0) * self.cells, 2 * self.cells)

    def _cells(self, spectra: Complexes) -> Floats:
        return fft.irfft(spectra)[..., : self.cells]
