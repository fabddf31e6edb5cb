"""What IR and Chase share in their treatment of QAM.

At high SNR an attempt's information is nearly an atom at saturation, with a thin tail down to
zero. The accumulated information then has a *corner*, a singular point, wherever some attempts
are saturated and the others fully faded. Good designs sit very close to corners, where the
filter of the Laplace inversion would blur them. Two measures prevent that.

1. Let T be the information with every attempt saturated. If the surplus T − 1 is small,
   failure is written as deficit > T − 1. That puts the nearest corner at the origin, and the
   threshold at 1 on a scale of its own, however small the surplus is.
2. For each other corner T_c near the threshold, the frequencies that the filter removed are
   added back: (1/π)∫(1 − filter(ω))·Im[exp(iω(1 − T_c))·G_c(ω)]·d ln ω. G_c is the transform of
   the outcomes around that corner, measured from it. It does not oscillate, so a logarithmic
   grid reaches any frequency.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from harq.arrays import Complexes, Floats
from harq.channel import Channel
from harq.channel.modulation import Constellation
from harq.failure.inversion import Contour, Precision
from harq.failure.nodes import Spacing, origin_for
from harq.failure.numbers import rounded_up

#: exp(−(phase/limit)^6) is below 1e-5 from this multiple of the limit on.
FADED = 1.5
#: Corners are resolved to this distance; floating point cannot place them much better.
CLOSEST = 1e-13


def tapered_phasor(phase: Floats, limit: float) -> Complexes:
    """exp(i·phase), faded out where it turns too fast to contribute and a grid would alias."""
    square = np.minimum((phase / limit) ** 2, 4)
    half = np.tan(phase / 2)  # one tangent is several times quicker than a complex exponential
    size = np.exp(-square * square * square) / (1 + half * half)
    turn = np.empty(phase.shape, complex)
    np.multiply(size, 1 - half * half, out=turn.real)
    np.multiply(size, 2 * half, out=turn.imag)
    return turn


def faded_share(information: Floats, deficit: Floats) -> Floats:
    """A smooth split of outcomes into faded (1) and saturated (0)."""
    tiny = 1e-300
    logit = np.log(information + tiny) - np.log(deficit + tiny)
    return 0.5 * special.erfc(1.5 * logit)


def faded_and_saturated(
    channel: Channel, reach: Floats, attempts: ArrayLike = 1
) -> tuple[Floats, Floats]:
    """Roughly, P(C < reach) and P(b − C < reach), with ``reach`` in bits and at most b/2."""
    assert isinstance(channel.symbols, Constellation)
    logit = -np.log(np.maximum(channel.symbols.bits / np.maximum(reach, 1e-12) - 1, 1))
    snr = channel.symbols.snr_at(np.array([logit, -logit]))
    below = channel.fading.cdf(snr, attempts)
    return below[0], 1 - below[1]


@dataclass(frozen=True)
class Sharpening:
    """The resolution at which corners are added back."""

    limit: float  # the phase, in radians, at which oscillations are faded out
    highest: float  # no frequency above this matters

    @classmethod
    def needed(
        cls, channel: Channel, mass: float, frequency: float, precision: Precision
    ) -> "Sharpening | None":
        """For corners that hold ``mass`` within 1/``frequency``; None if they are negligible."""
        nats = (
            precision.absolute_nats + math.log(mass + 1e-300) - 1.5
        )  # blur errs by part of the mass
        if nats < 0:
            return None
        # What a corner adds falls at least as ω^−m.
        highest = frequency * math.exp(min(nats + 1, 30) / min(channel.m, 1))
        limit = rounded_up(7 + 1.8 * nats, 1.25) * math.sqrt(precision.zoom)
        return cls(limit, highest)

    @property
    def cutoff(self) -> float:
        """A cutoff that leaves corners at distance 1 or more to the filtered inversion."""
        return 4.5 * self.limit

    def weights(self, line: Contour, scale: float, distance: Floats) -> tuple[Floats, Complexes]:
        """Frequencies ω, and a row for each corner: it adds Im(row @ G(ω)) to the failure.

        ``line`` inverted the information divided by ``scale``; ``distance`` is 1 − T_c.
        """
        cutoff, width = line.cutoff / scale, line.width / scale
        limit = 2 * self.limit  # wider, since a corner's outcomes are spread around it
        lowest = max(cutoff - width * math.sqrt(line.nats), cutoff / 8)
        closest = max(float(np.abs(distance).min(initial=1.0)), CLOSEST)
        highest = max(min(FADED * limit / closest, self.highest), 2 * cutoff)
        step = min(3.6 / limit, 0.8 * width / cutoff)
        omega = lowest * np.exp(step * np.arange(math.log(highest / lowest) / step + 1))
        removed = 0.5 * special.erfc((cutoff - omega) / width) * step / math.pi
        phase = np.outer(distance, omega)
        return omega, removed * tapered_phasor(phase, limit)

    def is_near(self, line: Contour, scale: float, distance: Floats) -> NDArray[np.bool_]:
        """Which corners the filter blurs into the threshold."""
        start = max(line.cutoff - line.width * math.sqrt(line.nats) / 2, line.cutoff / 2)
        return np.abs(distance) * start / scale < 2 * FADED * self.limit

    def spacing(self, channel: Channel, fastest: float, attempts: int) -> Spacing:
        """Nodes that resolve exp(−ix·C) and exp(ix·D), faded, for x up to ``fastest``."""
        fading = channel.fading
        fastest = rounded_up(fastest, 30)
        return Spacing(
            attempts=attempts,
            tail=1e-10,
            corrected=6,
            origin=origin_for(channel, min(fading.scale, 2 / fastest)),
            per_log=0.3 * self.limit + 1.2 * math.sqrt(fading.m),
            per_width=2.5 if attempts > 1 else 1.5,
            depth=math.log(3 + fastest),
            per_deficit=0.35 * self.limit,
        )


near_ends, faded_turn, low_share = faded_and_saturated, tapered_phasor, faded_share
