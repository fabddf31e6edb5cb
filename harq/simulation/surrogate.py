"""A quick model of the real code's failure, which is never reported.

It guides a search, and settles the outer loops of a rule.

It is the formula of :mod:`harq.nr.waterfall`, with gaps that it learns from the decoder. Each play
shows the gap after each attempt: the one at which the formula fails as often as the decoder did, on
the very same fading paths. So the luck of the fading adds no noise. The gaps of other designs are
inferred by Gaussian process regression (Rasmussen and Williams, 2006, section 2.2).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from harq.link.plan import Coded
from harq.nr.pam import Singles
from harq.nr.waterfall import Word, fails, lack_of
from harq.numerics.arrays import Floats
from harq.simulation.estimate import Records

# The constants that are called tuned are guarded by tests/scans/coded.py.
#: Tuned: the deviations of the gap that all designs share, of each design's own, and of a play's.
SHARED, OWN, NUGGET = 0.3, 0.1, 0.002
#: Tuned: the gaps of two designs are unrelated where they differ by this much in ln(length), in
#: ln(bits), in the bits of a symbol, in the graph, or in the number of the attempt.
LENGTH_SCALE, SCALES = 0.8, (3.0, 4.0, 1.5, 8.0)
#: Chosen: one play moves a gap by at most this; its slope is taken over the second.
MOST_SURPRISE, NUDGE = 1.0, 1e-3


def word_of(plan: Coded, versions: tuple[int, ...] = (0,), combining: str = "ir") -> Word:
    """What the formula needs to know of a plan whose attempts have these redundancy versions."""
    coded = plan.coded_bits / plan.transport.bits
    return Word(plan.transport.block, plan.bits_per_symbol, versions, coded, combining != "i")


class Surrogate:
    """The model for up to ``size`` attempts, with all that it has been taught."""

    def __init__(self, size: int) -> None:
        self._size, self._seen = size, np.empty((0, size + len(SCALES)))
        self._shown: Floats = np.empty((0, 2))  # the gaps seen, and their variances
        self._inverse: np.ndarray = np.empty((0, 0))
        self._pulls: Floats = np.empty(0)  # what each gap that was seen adds to the mean

    def undecoded(self, word: Word, lack: Singles, optimism: float = 0.0) -> Singles:
        """By attempt and path, the probability of a failure, given ln(1 − I)."""
        found = fails(word, lack, self.gaps(word, optimism))
        return found if word.combines else found.cumprod(axis=0)

    def gaps(self, word: Word, optimism: float = 0.0) -> Floats:
        """Each attempt's gap: its mean, less ``optimism`` times its deviation."""
        known = _covariance(self._places(word), self._seen)
        if not optimism:
            return known @ self._pulls
        variances = SHARED**2 + OWN**2 - (known @ self._inverse * known).sum(axis=1)
        return known @ self._pulls - optimism * np.sqrt(np.maximum(variances, 0))

    def learn(self, word: Word, records: Records) -> None:
        """Take in what the decoder did."""
        lack, places = lack_of(records.information), self._places(word)
        for k, expected in enumerate(self.gaps(word)):
            tried = records.ending >= (0 if word.combines else k)
            formula = partial(_chances, word, lack.compress(tried, axis=1), k)
            outcomes = records.ending[tried] > k, records.weight[tried], records.packets[tried]
            if tried.any() and (shown := _gap_shown(formula, expected, *outcomes)):
                self._seen = np.vstack([self._seen, places[k]])
                self._shown = np.vstack([self._shown, shown])
        noise = np.diag(self._shown[:, 1] + NUGGET**2)
        self._inverse = np.linalg.inv(_covariance(self._seen, self._seen) + noise)
        self._pulls = self._inverse @ self._shown[:, 0]

    def _places(self, word: Word) -> Floats:
        """For each attempt, where its gap lies among those of all designs."""
        size, attempts, block = self._size, np.arange(len(word.coded)), word.block
        places = np.empty((len(attempts), size + len(SCALES)))
        so_far = np.log(word.coded.cumsum()) / (LENGTH_SCALE * math.sqrt(size))
        places[:, :size] = so_far[np.minimum.outer(attempts, np.arange(size))]
        places[:, size:-1] = math.log(block.bits), word.bits_per_symbol, block.graph
        places[:, -1] = attempts
        places[:, size:] /= SCALES
        return places


def _covariance(these: Floats, those: Floats) -> Floats:
    """The exponential kernel, whose interpolation does not overshoot."""
    return SHARED**2 + OWN**2 * np.exp(-cdist(these, those))


def _chances(word: Word, lack: Singles, attempt: int, gap: float) -> Singles:
    return fails(word, lack, np.array([gap]), attempt)[0]


def _gap_shown(
    formula: Callable[[float], Singles],
    expected: float,
    failed: np.ndarray,
    weight: Floats,
    packets: Floats,
) -> tuple[float, float] | None:
    """The gap that these outcomes show, and its variance; or None if they tell nothing new."""
    target = weight @ failed
    if failed.all() or not failed.any():
        # The gap then moves only as far as it must, for half a packet to end the other way.
        weight, said = packets, packets @ formula(expected)
        target = max(said, packets.sum() - 0.5) if failed.any() else min(said, 0.5)
        if target == said:
            return None

    def excess(gap: float) -> float:
        return float(weight @ formula(gap) - target)

    low, high = expected - MOST_SURPRISE, expected + MOST_SURPRISE
    if excess(low) > 0 or excess(high) < 0:
        return (low if excess(low) > 0 else high), OWN**2
    gap = brentq(excess, low, high, xtol=NUDGE / 10)
    chance, slope = formula(gap), (excess(gap + NUDGE) - excess(gap - NUDGE)) / (2 * NUDGE)
    # The mean of what the residuals and the formula say: either alone can be nearly 0 by luck.
    variance = weight**2 / packets @ ((failed - chance) ** 2 + chance * (1 - chance)) / 2
    return (gap, variance / slope**2) if slope > 0 else None
