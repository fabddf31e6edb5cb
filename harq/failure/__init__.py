"""Failure probabilities f_1 … f_K, with an estimate of their error.

A *model* computes them, and their Jacobian, at a given precision. :func:`resolve` raises that
precision until two successive results agree within the target.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from harq.arrays import Floats
from harq.channel import Channel
from harq.channel.modulation import Constellation
from harq.failure.chase import chase
from harq.failure.closed_form import type_i
from harq.failure.incremental import incremental
from harq.failure.inversion import Precision
from harq.failure.numbers import rounded_up

Model = Callable[[Channel, Floats, Precision], tuple[Floats, Floats]]

MODELS: dict[str, Model] = {"i": type_i, "chase": chase, "ir": incremental}

#: The zoom of each refinement, after which the target counts as missed.
ZOOMS = (1.0, 1.25, 1.6, 2.2, 3.0, 4.2, 6.0)
#: Where convergence is slow, the error can exceed the change between two refinements.
SAFETY = 3.0
#: The relative errors that no refinement removes: of SciPy's functions, and of the QAM splines.
SPECIAL_FUNCTION_ERROR = 1e-12
QAM_ERROR = 1e-9


@dataclass(frozen=True)
class Target:
    """An error of at most ``absolute``, and of at most ``relative``·max(f, ``floor``)."""

    absolute: float
    relative: float
    floor: float

    def allowed(self, failure: Floats) -> Floats:
        """The error that each probability may have."""
        return np.minimum(self.absolute, self.relative * np.maximum(failure, self.floor))


@dataclass(frozen=True)
class Resolved:
    """Failure probabilities, their estimated errors, and whether those meet the target."""

    failure: Floats
    error: Floats
    accurate: bool


TIGHT = Target(1e-8, 1e-8, 1e-12)


def target_for(combining: str, channel: Channel, rho: Floats) -> Target:
    """The documented accuracy."""
    if isinstance(channel.symbols, Constellation):
        return Target(1e-6, 1e-3, 1e-6)
    if combining == "chase" and not _has_closed_form(combining, rho):
        return Target(1e-8, 1e-3, 1e-6)
    return TIGHT


def resolve(combining: str, channel: Channel, rho: Floats, within: float = 1.0) -> Resolved:
    """Compute f_1 … f_K to the documented accuracy, and if possible ``within`` this error."""
    if channel.correlation or np.isinf(channel.m):
        raise NotImplementedError(f"no model of the failure on {channel}")
    sent = rho > 0
    last_sent = np.cumsum(sent) - 1  # an empty attempt repeats the failure before it
    rho = rho[sent]
    model, target = MODELS[combining], target_for(combining, channel, rho)
    least = QAM_ERROR if isinstance(channel.symbols, Constellation) else SPECIAL_FUNCTION_ERROR

    def precision(level: int, smallest: float) -> Precision:
        share = 0.1 / 3**level
        if target is TIGHT:
            return Precision(share * target.relative, target.floor, ZOOMS[level], slopes=False)
        allowed = min(float(target.allowed(np.array(smallest))), within)
        return Precision(share * rounded_up(allowed, 3) / 3, 1.0, ZOOMS[level], slopes=False)

    failure = model(channel, rho, precision(0, 1.0))[0]
    error = least * len(rho) * failure
    for level in range(1, 1 if _has_closed_form(combining, rho) else len(ZOOMS)):
        coarse, aim = failure, precision(level, failure.min())
        failure = model(channel, rho, aim)[0]
        aimed = aim.tolerance * np.maximum(failure, aim.floor)
        error[1:] = (SAFETY * np.abs(failure - coarse) + aimed + least * np.abs(failure))[1:]
        wanted = np.minimum(target.allowed(failure), np.maximum(within, 1e-5 * failure))
        if np.all(error <= wanted):
            break
    # The exact values lie in [0, 1] and never rise, so this can only bring us closer to them.
    failure = np.minimum.accumulate(np.clip(failure, 0, 1))
    accurate = bool(np.all(error <= target.allowed(failure)))
    return Resolved(failure[last_sent], error[last_sent], accurate)


def _has_closed_form(combining: str, rho: Floats) -> bool:
    return combining == "i" or len(rho) == 1 or (combining == "chase" and rho.min() == rho.max())


class FailureModel(Protocol):
    """What a search needs to know of the failure. It is hashable, so that results can be kept."""

    @property
    def combining(self) -> str:
        """``"i"``, ``"chase"`` or ``"ir"``."""

    @property
    def spread(self) -> float:
        """The relative spread of the length that one attempt needs."""

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        """f_1 … f_K for positive lengths, and the matrix of ∂f_k/∂ρ_l."""

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        """The probabilities to report, if possible ``within`` this error."""


@dataclass(frozen=True)
class ExactModel:
    """The :class:`FailureModel` of an ideal code."""

    combining: str
    channel: Channel

    @property
    def spread(self) -> float:
        return self.channel.capacity_std / self.channel.capacity

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        return model_for(self.combining, self.channel)(self.channel, rho, precision)

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        return resolve(self.combining, self.channel, rho, within)


def model_for(combining: str, channel: Channel) -> Model:
    """The function that gives the failure of this combining on this channel."""
    return MODELS[combining]
