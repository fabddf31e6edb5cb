"""The model of a user's function. Its derivatives are differences, and its scale is probed."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from harq.failure.model import HIGH_STEP, FailureModel, Precision, Resolved, Traits
from harq.link.own_model import ModelError, OwnModel
from harq.numerics.arrays import Floats

#: Chosen: a central difference spans this share of the spread. It then sees through a function's
#: own numerical noise, and errs by too little to move an optimum's throughput.
DIFFERENCE = 3e-3
#: Chosen: the probe doubles or halves a length of 1 at most this often, and then bisects it.
DOUBLINGS, BISECTIONS = 40, 12
#: Chosen: the spread is kept within these bounds, whatever the probe finds.
SPREADS = 0.003, 1.0
#: Chosen: the probe for steps starts from this many lengths, within this factor of a typical one.
PROBED, PROBE_REACH = 32, 100
#: Chosen: a fall within this share of a length is a step.
FINEST = 1e-6


@dataclass(frozen=True, eq=False)
class FunctionModel(FailureModel):
    """The failures that a function returns. They are taken as exact."""

    combining: str
    own: OwnModel

    @cached_property
    def traits(self) -> Traits:
        """From the lengths at which a design of equal ones fails less often than set shares."""
        long, middle, short = (self._needed(0, special.ndtr(z)) for z in (-1, 0, 1))
        if short == 0 and self._fails(2.0**-DOUBLINGS)[-1] < 1 - 2.0 ** (-DOUBLINGS / 2):
            raise ModelError(
                f"the model {self.own!r} has no best design: it delivers packets with next to no "
                f"symbols. Its failures must approach 1 as rho falls to {2.0**-DOUBLINGS:.0e}"
            )
        if not 0 < middle < math.inf:  # no single attempt is likely to decode
            middle = min(self._needed(-1, 1 / 2) * self.own.size, 2.0**DOUBLINGS) or 1.0
        spread = math.log(long / short) / 2 if 0 < short <= long < math.inf else SPREADS[1]
        spread = float(np.clip(spread, *SPREADS))
        # A table inside the function may have steps, as high as any, that the probe does not meet.
        coarse = self._jumps(middle)
        return Traits(1 / middle, spread, diversity=1 / 2, familiar=False, step=1.0, coarse=coarse)

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        size = len(rho)
        if not precision.slopes:
            return self.own.failures(rho[None])[0], np.zeros((size, size))
        steps = DIFFERENCE * self.traits.spread * rho
        found = self.own.failures(np.vstack([rho, rho + np.diag(steps), rho - np.diag(steps)]))
        return found[0], (found[1 : size + 1] - found[size + 1 :]).T / (2 * steps)

    def together(self, designs: Floats, precision: Precision) -> tuple[Floats, Floats]:
        if precision.slopes:
            return super().together(designs, precision)
        return self.own.failures(designs), np.zeros((*designs.shape, designs.shape[1]))

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        return Resolved(self.own.failure(rho), np.zeros(len(rho)), accurate=True)

    def _fails(self, length: float) -> Floats:
        return self.own.failures(np.full((1, self.own.size), length))[0]

    def _jumps(self, typical: float) -> bool:
        """Whether a failure of equal lengths falls by a high step, however closely one looks."""
        lengths = typical * np.geomspace(1 / PROBE_REACH, PROBE_REACH, PROBED)
        for (low, left), (high, right) in pairwise((x, self._fails(x)) for x in lengths):
            while (left - right).max() >= HIGH_STEP:
                if high - low < FINEST * low:
                    return True
                inner = self._fails(middle := (low + high) / 2)
                if (left - inner).max() > (inner - right).max():
                    high, right = middle, inner
                else:
                    low, left = middle, inner
        return False

    def _needed(self, attempt: int, share: float) -> float:
        """The equal lengths whose failure after this attempt is ``share``; 0 or inf if none is."""
        length, factor = 1.0, 2.0 if self._fails(1.0)[attempt] > share else 1 / 2
        for _ in range(DOUBLINGS):
            if (self._fails(length * factor)[attempt] > share) != (factor > 1):
                break
            length *= factor
        else:
            return math.inf if factor > 1 else 0.0
        low, high = sorted([length, length * factor])
        for _ in range(BISECTIONS):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self._fails(middle)[attempt] > share else (low, middle)
        return high
