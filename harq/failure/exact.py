"""Failure probabilities f_1 … f_K, with an estimate of their error.

A *model* computes them, and their Jacobian, at a given precision. :func:`resolve` raises that
precision until two successive results agree within the target, and reports

    error = SAFETY·|last − the one before| + the error aimed at + what no refinement removes.

The constants of this package that are called tuned are guarded by tests/scans/accuracy.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from harq.failure import correlated
from harq.failure.chase import chase
from harq.failure.closed_form import one_gain, type_i
from harq.failure.incremental import incremental
from harq.failure.inversion import Precision, TooCostly
from harq.link.channel import Channel
from harq.link.modulation import Constellation
from harq.numerics.arrays import Floats
from harq.numerics.floats import rounded_up
from harq.parameters.errors import InputError

Model = Callable[[Channel, Floats, Precision], tuple[Floats, Floats]]

#: For independent attempts; :func:`model_for` knows the others.
MODELS: dict[str, Model] = {"i": type_i, "chase": chase, "ir": incremental}

#: Tuned: the zoom of each refinement, after which the target counts as missed.
ZOOMS = (1.0, 1.25, 1.6, 2.2, 3.0, 4.2, 6.0)
#: Tuned: the first result aims at this share of the target, and each refinement at 1/TIGHTER of
#: the one before.
FIRST_AIM, TIGHTER = 0.1, 3
#: Tuned: enough to tell the size of a probability.
GLANCE = Precision(1e-4, zoom=0.7, slopes=False)
#: Tuned: where convergence is slow, the error can exceed the change between two refinements.
SAFETY = 3.0
#: Measured: the relative errors that no refinement removes, of SciPy's functions and QAM splines.
SPECIAL_FUNCTION_ERROR, QAM_ERROR = 1e-12, 1e-9
#: Chosen: no limit needs a probability to a smaller relative error than this.
ENOUGH = 1e-5


@dataclass(frozen=True)
class Target:
    """An error of at most ``absolute``, and of at most ``relative``·max(f, ``floor``)."""

    absolute: float
    relative: float
    floor: float

    def allowed(self, failure: Floats) -> Floats:
        """The error that each probability may have."""
        return np.minimum(self.absolute, self.relative * np.maximum(failure, self.floor))


#: The documented accuracies.
TIGHT = Target(1e-8, 1e-8, 1e-12)
UNEQUAL_CHASE = Target(1e-8, 1e-3, 1e-6)
QAM = Target(1e-6, 1e-3, 1e-6)
CORRELATED = Target(1e-5, 1e-5, 1e-3)


@dataclass(frozen=True)
class Resolved:
    """Failure probabilities, their estimated errors, and whether those meet the target."""

    failure: Floats
    error: Floats
    accurate: bool


class FailureModel(Protocol):
    """What a search needs to know of the failure. It is hashable, so that results can be kept."""

    @property
    def combining(self) -> str:
        """``"i"``, ``"chase"`` or ``"ir"``."""

    @property
    def spread(self) -> float:
        """The relative spread of the length that one attempt needs."""

    @property
    def finest(self) -> float:
        """The relative error below which a search is not worth its cost; 0 if there is none."""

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
        return self.channel.spread

    @property
    def finest(self) -> float:
        if self.combining != "ir" or self.channel.correlation in (0, 1):
            return 0.0
        # A line of sight adds a dimension to the chain, and finer than the target costs too much.
        return CORRELATED.relative / (1 if self.channel.rice_k else 10)

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        return model_for(self.combining, self.channel)(self.channel, rho, precision)

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        return resolve(self.combining, self.channel, rho, within)


def model_for(combining: str, channel: Channel) -> Model:
    """The function that gives the failure of this combining on this channel."""
    if channel.correlation == 1:
        return lambda channel, rho, _: one_gain(combining, channel, rho)
    return (correlated.MODELS if channel.correlation else MODELS)[combining]


def target_for(combining: str, channel: Channel, rho: Floats) -> Target:
    """The documented accuracy."""
    if 0 < channel.correlation < 1:
        return CORRELATED
    if isinstance(channel.symbols, Constellation):
        return QAM
    unequal = combining == "chase" and not _has_closed_form(combining, channel, rho)
    return UNEQUAL_CHASE if unequal else TIGHT


def resolve(combining: str, channel: Channel, rho: Floats, within: float = 1.0) -> Resolved:
    """Compute f_1 … f_K to the documented accuracy, and if possible ``within`` this error."""
    last_sent = np.cumsum(rho > 0) - 1  # an empty attempt repeats the failure before it
    if channel.correlation:  # the fading moves on meanwhile, so only the last ones can be left out
        if combining == "chase" and len(set(rho[rho > 0])) > 1:
            raise InputError(
                f"correlation = {channel.correlation:g} is not allowed for chase with unequal "
                "lengths: no exact method is known for it. Simulate the design instead"
            )
        last_sent = np.maximum.accumulate(np.arange(len(rho)) * (rho > 0))
        rho = rho[: last_sent[-1] + 1]
    else:
        rho = rho[rho > 0]
    model, target = model_for(combining, channel), target_for(combining, channel, rho)
    least = QAM_ERROR if isinstance(channel.symbols, Constellation) else SPECIAL_FUNCTION_ERROR

    def precision(level: int, smallest: float) -> Precision:
        share = FIRST_AIM / TIGHTER**level
        if target is TIGHT:
            return Precision(share * target.relative, target.floor, ZOOMS[level], slopes=False)
        allowed = min(float(target.allowed(np.array(smallest))), within)
        allowed = rounded_up(allowed, TIGHTER) / TIGHTER
        # In correlated fading a relative error costs less, but corners need an absolute one.
        relative = target is CORRELATED and not channel.mostly_saturated
        floor = min(allowed / target.relative / FIRST_AIM, 1.0) if relative else 1.0
        return Precision(
            share * allowed / floor, floor, ZOOMS[level], slopes=False, optional=level > 1
        )

    exact, smallest = _has_closed_form(combining, channel, rho), 1.0
    if glance := target is CORRELATED and not exact:  # so costly that the first aim must be right
        smallest = model(channel, rho, GLANCE)[0].min()
    failure = model(channel, rho, precision(0, smallest))[0]
    error = least * len(rho) * failure
    for level in range(1, 1 if exact else len(ZOOMS)):
        coarse, aim = failure, precision(level, failure.min())
        try:
            failure = model(channel, rho, aim)[0]
        except TooCostly:
            break
        # After a glance, two results are so alike that they can share the coarser one's error.
        aimed = aim.tolerance * np.maximum(failure, aim.floor) * (TIGHTER if glance else 1)
        error[1:] = (SAFETY * np.abs(failure - coarse) + aimed + least * np.abs(failure))[1:]
        if np.all(
            error <= np.minimum(target.allowed(failure), np.maximum(within, ENOUGH * failure))
        ):
            break
    # The exact values lie in [0, 1] and never rise, so this can only bring us closer to them.
    failure = np.minimum.accumulate(np.clip(failure, 0, 1))
    accurate = bool(np.all(error <= target.allowed(failure)))
    return Resolved(failure[last_sent], error[last_sent], accurate)


def _has_closed_form(combining: str, channel: Channel, rho: Floats) -> bool:
    if len(rho) == 1 or channel.correlation == 1:
        return True
    equal = combining == "chase" and rho.min() == rho.max()
    return channel.correlation == 0 and (combining == "i" or equal)
