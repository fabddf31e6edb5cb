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
   grid reaches any frequency. Where a phase turns faster than that grid follows, its term would
   average to nothing, and it is *tapered* to 0 instead.

The second follows from Gil-Pelaez's inversion. With φ(ω) = E[exp(−iωX)] for the information X,

    P(X < 1) = 1/2 + (1/π)∫ Im[exp(iω)·φ(ω)]·d ln ω,

and the filtered inversion is that integral with filter(ω) inside, so it lacks the part with
1 − filter(ω). Split each attempt's outcomes smoothly into faded ones, where C is near 0, and
saturated ones, where D = b − C is. An attempt's factor of φ is then

    E[faded·exp(−iωρC)] + exp(−iωρb)·E[saturated·exp(iωρD)].

Multiplied out, φ = Σ_c exp(−iω·T_c)·G_c(ω) has one term for each set c of saturated attempts, with
T_c = b·Σ_{l∈c} ρ_l. At a high ω only the outcomes with ρC or ρD below about 1/ω survive in G_c, so
it changes slowly in ln ω. A term thus counts only while ω·|1 − T_c| is a few turns, which above the
filter's cutoff leaves the corners near the threshold. The faded ones fall as ω^−m, which sets the
highest frequency.

Both measures were derived for this package. They hold for any constellation and any law of the SNR.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from harq.failure.inversion import EDGES, PER_ROOT_M, Contour, contour, depth_for
from harq.failure.model import MOST_NATS, Precision
from harq.failure.nodes import Spacing, origin_for
from harq.link.channel import Channel
from harq.link.modulation import Constellation
from harq.numerics.arrays import Complexes, Floats
from harq.numerics.floats import TINY, rounded_up

#: Derived: the taper exp(−(phase/limit)^6) is below 1e-5 from this multiple of the limit on.
TAPERED = 1.5
#: Derived: corners are resolved to this distance; floating point cannot place them much better.
CLOSEST = 1e-13
#: Tuned: a corner counts if it is within this share of the way from the threshold to the origin.
INSIDE = 0.95
#: Tuned: a frequency is skipped if it adds less than this share of what is negligible.
SKIPPED = 0.01
#: Tuned: the steepness, in ln(C/D), of the split into faded and saturated.
SPLIT = 1.5
#: Tuned: blurring a corner errs by exp(−BLUR_NATS) of its mass.
BLUR_NATS = 1.5
#: Tuned: the taper's limit is LIMIT[0] + LIMIT[1]·nats radians, rounded up to the ratio LIMIT[2].
LIMIT = 7, 1.8, 1.25
#: Derived: with a cutoff of this many limits, a corner at distance 1 needs no correction.
CUTOFF_IN_LIMITS = 3 * TAPERED
#: Tuned: a step in ln ω turns the phase by at most the first, and crosses the second of an edge.
STEP_RADIANS, STEP_EDGES = 3.6, 0.8
#: Tuned: the nodes of a corner, as in :class:`Spacing`. per_log and per_deficit are these shares of
#: the limit, and per_width is for one SNR and for summed ones.
PER_LOG, PER_DEFICIT, PER_WIDTH, CORRECTED, TAIL = 0.3, 0.35, (1.5, 2.5), 6, 1e-10
#: Chosen: the highest frequency is rounded up to this ratio, so that designs share their nodes.
FREQUENCY_LADDER = 30


def tapered_phasor(phase: Floats, limit: float) -> np.ndarray:
    """exp(i·phase), faded out where it turns too fast to contribute and a grid would alias."""
    # Single precision is many times quicker, and errs by 1e-7 of a correction that is small itself.
    turns = np.clip(phase, -2 * limit, 2 * limit) / math.tau  # exp(−2⁶) is already nothing
    square = (turns * (math.tau / limit)).astype(np.float32) ** 2
    angle = (math.tau * (turns - np.rint(turns))).astype(np.float32)
    size, turn = np.exp(-square * square * square), np.empty(phase.shape, np.complex64)
    turn.real, turn.imag = size * np.cos(angle), size * np.sin(angle)
    return turn


def faded_share(information: Floats, deficit: Floats) -> Floats:
    """A smooth split of outcomes into faded (1) and saturated (0)."""
    return special.erfc(SPLIT * (np.log(information + TINY) - np.log(deficit + TINY))) / 2


def faded_and_saturated(
    channel: Channel, reach: Floats, attempts: ArrayLike = 1
) -> tuple[Floats, Floats]:
    """Roughly, P(C < reach) and P(b − C < reach), with ``reach`` in bits and at most b/2."""
    assert isinstance(channel.alphabet, Constellation)
    logit = -np.log(np.maximum(channel.alphabet.bits / np.maximum(reach, 10 * CLOSEST) - 1, 1))
    snr = channel.alphabet.snr_at(np.array([logit, -logit]))
    below = channel.law.cdf(snr, attempts)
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
        nats = precision.absolute_nats + math.log(mass + TINY) - BLUR_NATS
        if nats < 0:
            return None
        # What a corner adds falls at least as ω^−m.
        highest = frequency * math.exp(min(nats + 1, MOST_NATS) / min(channel.law.m, 1))
        limit = rounded_up(LIMIT[0] + LIMIT[1] * nats, LIMIT[2]) * math.sqrt(precision.zoom)
        return cls(limit, highest)

    def widened(self, line: Contour) -> Contour:
        """``line``, with a cutoff that leaves the corners at distance 1 or more to it alone."""
        return contour(line.nats, max(line.cutoff, CUTOFF_IN_LIMITS * self.limit), line.damping)

    def weights(self, line: Contour, scale: float, distance: Floats) -> tuple[Floats, Complexes]:
        """Frequencies ω, and a row for each corner: it adds Im(row @ G(ω)) to the failure.

        ``line`` inverted the information divided by ``scale``; ``distance`` is 1 − T_c.
        """
        cutoff, width = line.cutoff / scale, line.width / scale
        limit = 2 * self.limit  # wider, since a corner's outcomes are spread around it
        lowest = max(cutoff - width * math.sqrt(line.nats), cutoff / EDGES)
        closest = max(float(np.abs(distance).min(initial=1.0)), CLOSEST)
        highest = max(min(TAPERED * limit / closest, self.highest), 2 * cutoff)
        step = min(STEP_RADIANS / limit, STEP_EDGES * width / cutoff)
        omega = lowest * np.exp(step * np.arange(math.log(highest / lowest) / step + 1))
        removed = special.erfc((cutoff - omega) / width) * step / (2 * math.pi)
        phase = np.outer(distance, omega)
        return omega, removed * tapered_phasor(phase, limit)

    def is_near(self, line: Contour, scale: float, distance: Floats) -> NDArray[np.bool_]:
        """Which corners the filter blurs into the threshold."""
        start = max(line.cutoff - line.width * math.sqrt(line.nats) / 2, line.cutoff / 2)
        return np.abs(distance) * start / scale < 2 * TAPERED * self.limit

    def spacing(self, channel: Channel, fastest: float, attempts: int) -> Spacing:
        """Nodes that resolve exp(−ix·C) and exp(ix·D), faded, for x up to ``fastest``."""
        fading = channel.law
        fastest = rounded_up(fastest, FREQUENCY_LADDER)
        return Spacing(
            attempts=attempts,
            tail=TAIL,
            corrected=CORRECTED,
            origin=origin_for(channel, min(fading.scale, 2 / fastest)),
            per_log=PER_LOG * self.limit + PER_ROOT_M * math.sqrt(fading.m),
            per_width=PER_WIDTH[attempts > 1],
            depth=depth_for(fastest),
            per_deficit=PER_DEFICIT * self.limit,
        )
