"""The best lengths at given prices.

With exact feedback, each retransmission chooses from one fine menu, ρ = ρ₀·sinh²(j·STEP): its steps
are a constant share of a long length, and coarser for short ones, which cost little anyway. With b
bits it has 2^b − 1 lengths of its own. They start from the exact policy, and L-BFGS moves them,
with the gradient that the recursion gives.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from harq.failure.model import FailureModel
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY, snapped
from harq.search.adaptive.recursion import Menu, Prices, Recursion, Step

# The constants that are called tuned are guarded by tests/scans/adaptive.py.
#: Tuned: a step of the menu. It costs about 1e-4 of the throughput.
STEP = 0.014
#: Tuned: ln ρ_1 is scanned in steps of this share of σ/C̄, and at most LONGEST_STEP.
SCAN_STEP, LONGEST_STEP, LEAST_SPREAD = 0.5, 0.08, 0.02
#: Derived: the best quantiser's levels have the density of their input to this power (Panter and
#: Dite, Proc. IRE 39, 1951).
COMPANDING = 1 / 3
#: Tuned: giving up is worth a level of its own only if the exact policy does so this often.
GIVES_UP = 1e-4
#: Tuned: a length this short, as a share of the next, gives up too, and serves a tiny x as well.
TOKEN = 0.1
#: Tuned: the climb ends at this relative gain or after so many steps, and stays within this of its
#: start in ln ρ. Lengths that carry less than UNUSED of the cost are scaled as if they did.
GAIN, STEPS, RADIUS, UNUSED = 1e-8, 80, 4, 1e-6
#: Derived: the climb is chaotic, and can multiply a rounding error by ten at each step. So it sees
#: costs and slopes on these grids, far above that error and far below what it can gain.
COST_GRID, SLOPE_GRID = 2.0**-31, 2.0**-22
#: Derived: likewise for the use of a length, whose cube root would magnify the FFT's rounding.
USE_GRID = 2.0**-33


@dataclass(frozen=True)
class Strategy:
    """The first length, each later attempt's step, and what they achieve on the cells."""

    first: float
    steps: list[Step]
    masses: list[Floats]
    prices: Prices
    outage: float

    @property
    def sets(self) -> list[Floats]:
        """The lengths on offer for each retransmission."""
        return [step.menu.rho for step in self.steps]

    @property
    def use(self) -> list[Floats]:
        """The probability that each of them is chosen."""
        pairs = zip(self.steps, self.masses, strict=True)
        return [np.bincount(s.choice, mass, len(s.menu.rho)).astype(float) for s, mass in pairs]

    @property
    def length(self) -> float:
        """The mean symbols per bit."""
        return self.first + sum(
            float(use @ rho) for use, rho in zip(self.use, self.sets, strict=True)
        )

    @property
    def attempts(self) -> float:
        """The mean number of attempts."""
        return 1 + sum(float(use @ (rho > 0)) for use, rho in zip(self.use, self.sets, strict=True))

    @property
    def cost(self) -> float:
        """What the recursion minimises."""
        return self.first + self.prices.fee + float(self.masses[0] @ self.steps[0].least)


class Planner:
    """Plans for ``size`` attempts, with ρ_1 within ``first`` and no length above ``longest``."""

    def __init__(
        self, model: FailureModel, size: int, first: tuple[float, float], longest: float
    ) -> None:
        self.recursion, self.size = Recursion(model), size
        self.traits = traits = model.traits
        self.first, self.longest = (first[0], min(first[1], longest)), longest
        # Up to the length that holds one packet, no symbol is wasted. A shorter one would only
        # put the atom of saturation inside a cell, whose error the search would then exploit.
        whole = 1 / traits.bits * traits.mostly_saturated
        self._sought = max(first[0], min(whole, self.first[1])), self.first[1]
        self._capacity = traits.capacity
        self._spread = max(traits.spread, LEAST_SPREAD)
        self._menu = self.recursion.menu(np.zeros(1))

    def plan(self, first: float, sets: list[Floats], prices: Prices) -> Strategy:
        """The best use of these lengths."""
        return self._finish(
            first, self.recursion.backward([*map(self.recursion.menu, sets)], prices), prices
        )

    def exact(self, prices: Prices) -> Strategy:
        """The best plan for exact feedback."""
        menu = self._menu_for(prices)
        steps = self.recursion.backward([menu] * (self.size - 1), prices)
        least = steps[0].least

        def cost(log_rho: Floats) -> Floats:
            total = np.exp(log_rho) + self.recursion.opening(np.exp(log_rho)) @ least
            return snapped(np.log(total), COST_GRID)

        shortest = 1 / (2 * self.size * self._capacity)
        low, high = np.log(
            np.clip([shortest, max(menu.rho[-1], 2 / self._capacity)], *self._sought)
        )
        step = min(SCAN_STEP * self._spread, LONGEST_STEP)
        scan = np.linspace(low, high, math.ceil((high - low) / step) + 1)
        costs = cost(scan)
        best = scan[costs.argmin()]
        if low < high:
            bounds = max(best - step, low), min(best + step, high)
            found = minimize_scalar(lambda x: cost(np.array(x)), bounds=bounds, method="bounded")
            best = found.x if found.fun < costs.min() else best
        return self._finish(float(np.clip(math.exp(best), *self._sought)), steps, prices)

    def quantised(self, exact: Strategy, count: int) -> Strategy:
        """The best plan found with ``count`` lengths for each retransmission."""
        starts = []
        for extra in "none", "zero", "token":
            sets = []
            for rho, use in zip(exact.sets, exact.use, strict=True):
                spare = int(extra != "none" and use[0] > GIVES_UP)
                weight = (
                    snapped(use[1:], USE_GRID) * np.gradient(rho)[1:] ** 2
                ) ** COMPANDING + TINY
                shares = (np.arange(count - spare) + 0.5) / (count - spare)
                levels = np.interp(shares, (weight.cumsum() - weight / 2) / weight.sum(), rho[1:])
                sets.append(np.append([(extra == "token") * TOKEN * levels[0]] * spare, levels))
            starts.append(np.array(sets))
        distinct = np.unique(starts, axis=0)
        plans = [self.improved(self.plan(exact.first, [*sets], exact.prices)) for sets in distinct]
        return min(plans, key=_rank)

    def improved(self, start: Strategy) -> Strategy:
        """The local optimum above a plan with few lengths."""
        lengths = np.append(start.first, start.sets)
        # A length's curvature is about its share of the cost.
        scale = np.sqrt(np.maximum(np.append(1, start.use) * lengths / start.length, UNUSED))
        lower, upper = np.zeros(len(lengths)), np.full(len(lengths), self.longest)
        lower[0], upper[0] = self._sought
        ends = [
            np.log(np.maximum(end, TINY) / np.where(lengths, lengths, 1)) for end in (lower, upper)
        ]
        best = start

        def cost(z: Floats) -> tuple[float, Floats]:
            nonlocal best
            rho = np.clip(lengths * np.exp(z / scale), lower, upper)
            plan = self.plan(rho[0], [*rho[1:].reshape(self.size - 1, -1)], start.prices)
            best = min(best, plan, key=_rank)
            # The law's table is piecewise linear, so ρ_1 gets a difference over a cell.
            pair = rho[0] * (1 + np.array([-1, 1]) / self.recursion.cells)
            first = 1 + np.diff(self.recursion.opening(pair) @ plan.steps[0].least) / np.diff(pair)
            slopes = np.concatenate([first, *map(self.recursion.slopes, plan.steps, plan.masses)])
            slopes *= rho / scale / start.length
            return float(snapped(plan.cost / start.length, COST_GRID)), snapped(slopes, SLOPE_GRID)

        bounds = np.transpose([np.clip(ends[0], -RADIUS, 0), np.clip(ends[1], 0, RADIUS)] * scale)
        options = {"ftol": GAIN, "maxfun": STEPS}
        minimize(cost, 0 * scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best

    def _finish(self, first: float, steps: list[Step], prices: Prices) -> Strategy:
        masses, outage = self.recursion.forward(first, steps)
        return Strategy(first, steps, masses, prices, outage)

    def _menu_for(self, prices: Prices) -> Menu:
        """0 and the fine lengths, up to what a last attempt would spend on a whole packet."""
        unit = min(self._spread, 1) / self._capacity
        top = min(max(prices.penalty, 2 / self._capacity), self.longest)
        rho = unit * np.sinh(STEP * np.arange(math.asinh(math.sqrt(top / unit)) / STEP + 2)) ** 2
        rho = np.unique(np.minimum(rho, self.longest))
        whole = rho[1:] + prices.penalty * self.recursion.law.cdf(1 / rho[1:])
        count = max(int(whole.argmin()) + 3, int(np.searchsorted(rho, 2 / self._capacity)))
        if len(more := rho[len(self._menu.rho) : count]):
            spectra = np.concatenate([self._menu.spectra, self.recursion.menu(more).spectra])
            self._menu = Menu(rho[:count], spectra)
        return Menu(self._menu.rho[:count], self._menu.spectra[:count])


def _rank(plan: Strategy) -> float:
    """The cost, without the digits that rounding can change. Of two equals, the first wins."""
    return float(snapped(math.log(plan.cost), COST_GRID))
