"""The best whole designs by a testbed's predictions.

A climb is a trust-region method on whole numbers. Central differences make the log-odds of each
failure linear in the lengths. From that model the throughput and the limits follow exactly, for
many whole designs in the region at once. The best of them is predicted in full, and the model is
moved there and asked again in a smaller region, which brings a step back onto a curved limit.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache

import numpy as np
from scipy import special

from harq.failure.testbed import Candidate, Format, Testbed
from harq.link.feedback import Feedback
from harq.numerics.arrays import Floats
from harq.parameters.request import Request
from harq.search.problem import Constraints

# The constants that are called tuned are guarded by tests/scans/coded.py.
#: Derived: a design that misses a limit scores below this, and any other above.
MISSED = -100.0
#: Chosen: failures are taken to be at least this far from 0, and from 1.
RAREST, SUREST = 1e-17, 1e-7
#: Derived: predictions are sums in single precision, so a smaller share delivered is rounding.
NOTHING = 1e-5
#: Tuned: the region's radius as a share of each length: from a start, near an optimum, and at last.
WIDE, NARROW, FINEST = 0.4, 0.1, 0.003
#: Tuned: the factor by which a region shrinks, the designs tried in one, and the most steps.
SHRINK, TRIALS, MOST_STEPS = 3, 400, 40
#: Tuned: a climb from a start, or near an optimum, ends where steps gain less than this in ln η.
ROUGH, FINE = 2e-3, 3e-4
#: Tuned: a start's retransmissions are this share of a first attempt that fails about so often.
START_SHARE, START_FAILURE = 0.3, 0.6
#: Tuned: equal lengths are scanned in steps of this factor.
SCAN_STEP = 1.12
#: Tuned: designs this far behind in ln η are given up.
FAR_BEHIND = 0.15
#: Tuned: about what it costs in ln η to lower a failure by the factor e.
REPAIR = 0.04
#: Tuned: the best so many designs of each size are tried with one attempt fewer.
SHORTENED = 2


constraints_of = lru_cache(maxsize=64)(Constraints.of)


class Landscape:
    """The scores of designs: ln η if they keep to each limit's share in ``aims``.

    Otherwise a score is below MISSED, and the lower the more the design misses.
    """

    def __init__(
        self,
        request: Request,
        feedback: Feedback,
        testbed: Testbed,
        aims: Mapping[str, float],
        optimism: float = 0.0,
    ) -> None:
        self._request, self._feedback, self._aims = request, feedback, aims
        self.failure = cache(lambda candidate: testbed.predict(candidate, optimism))
        self._own_value = lambda candidate: testbed.value(candidate, optimism)
        self.score = cache(self._score)
        self._formats = testbed.formats

    def value(self, candidate: Candidate) -> float:
        """ln η, whatever the limits."""
        if (value := self._own_value(candidate)) is not None:
            return value
        form, counts = candidate
        return float(self._values(form, np.array(counts), self.failure(candidate)))

    def promise(self, candidate: Candidate) -> float:
        """About the score that the design would have, once it were made to keep to the aims."""
        return self.value(candidate) - REPAIR * max(MISSED - self.score(candidate), 0)

    def ranked(self, candidates: list[Candidate]) -> list[Candidate]:
        """Best first and without repeats. Of two that tie, the one with more attempts is safer."""
        return sorted(dict.fromkeys(candidates), key=lambda c: (-self.score(c), -len(c.counts)))

    def peaks(self, size: int) -> list[Candidate]:
        """Roughly, the local optima among equal lengths."""
        found, best = [], -math.inf
        for form in self._formats:
            scanned = []
            for count in _scan(form):
                if _ceiling(form, count) < best - FAR_BEHIND:
                    break
                later = count if self._request.scheme.fixed else _rounded_up(form, count)
                scanned.append(Candidate(form, (count, *[later] * (size - 1))))
                best = max(best, self.score(scanned[-1]))
            scores = [-math.inf, *map(self.score, scanned), -math.inf]
            found += [
                c for n, c in enumerate(scanned) if scores[n] < scores[n + 1] >= scores[n + 2]
            ]
        return self.ranked(found)

    def survey(self) -> list[Candidate]:
        """Local optima of every format, and at variable rate of every size that may be the best."""
        size = self._request.size
        found = self.peaks(size)
        if self._request.scheme.fixed:
            return self.ranked([self.climb(peak, NARROW, ROUGH) for peak in found])
        peaks = {peak.format: peak for peak in reversed(found)}
        found = [self.climb(found[0], WIDE, ROUGH)]
        for form in (form for form in self._formats if form in peaks):
            if _ceiling(form, form.fewest) > max(map(self.score, found)) - FAR_BEHIND:
                found.append(self.climb(self._start(form), WIDE, ROUGH))
                if self.score(found[-1]) < self.score(peaks[form]):
                    found.append(self.climb(peaks[form], WIDE, ROUGH))
        longer = found = self.ranked(found)
        for fewer in range(size - 1, 0, -1):
            starts = self.peaks(fewer)[:1]
            if not MISSED < self.score(longer[0]) < self.score(found[0]) - FAR_BEHIND / 3:
                starts += [self.ranked(list(_shortened(c)))[0] for c in longer[:SHORTENED]]
                starts = [self.climb(start, WIDE, ROUGH) for start in self.ranked(starts)]
            longer = self.ranked(starts)
            found = self.ranked(found + longer)
        return found

    def climb(self, here: Candidate, radius: float = NARROW, enough: float = FINE) -> Candidate:
        """The local optimum above this design, with its format and its number of attempts."""
        size = len(here.counts)
        axes = np.ones((1, size), int) if self._request.scheme.fixed else np.eye(size, dtype=int)
        for _ in range(MOST_STEPS):
            counts = np.array(here.counts) / here.format.step
            steps = np.ceil(radius * np.maximum(counts, START_SHARE * counts[0]))[: len(axes)]
            moves = axes * steps[:, None] * here.format.step
            best = max([here, *self._tried(here, moves)], key=self.score)
            gain, here = self.score(best) - self.score(here), best
            if gain < enough:
                radius /= SHRINK
                if radius < FINEST * enough / FINE or (steps.max() == 1 and not gain):
                    break
        return here

    def _tried(self, here: Candidate, moves: Floats) -> Iterator[Candidate]:
        """The neighbours on either side along each of ``moves``, and the model's proposals."""
        form, slopes = here.format, np.zeros((len(here.counts), len(here.counts)))
        for axis, move in enumerate(moves):
            ends = self._allowed(form, here.counts + np.array([-move, move]))
            low, high = (Candidate(form, tuple(end)) for end in ends.tolist())
            if span := high.counts[axis] - low.counts[axis]:
                slopes[axis] = (self._log_odds(high) - self._log_odds(low)) / span
                yield from (low, high)
        least = form.step * (moves > 0)
        for shrink in range(3):
            offsets = _offsets(len(moves)) @ np.maximum(moves / SHRINK**shrink, least)
            counts = self._allowed(form, here.counts + offsets)
            failures = special.expit(self._log_odds(here) + (counts - here.counts) @ slopes)
            scores = self._scores(form, counts, np.minimum.accumulate(failures, axis=1))
            yield (here := Candidate(form, tuple(counts[scores.argmax()].tolist())))

    def _start(self, form: Format) -> Candidate:
        """A first attempt that decodes now and then, and short retransmissions.

        Where those leave most packets undecoded, the score is flat and a climb would not move. They
        are then doubled until most packets get through, and the best of those sizes is taken.
        """
        likely = (n for n in _scan(form) if self.failure(Candidate(form, (n,)))[0] < START_FAILURE)
        first = next(likely, form.most)
        later, starts = _rounded_up(form, START_SHARE * first), []
        while True:
            starts.append(Candidate(form, (first, *[later] * (self._request.size - 1))))
            if later == form.longest or self.failure(starts[-1])[-1] < START_FAILURE:
                return max(reversed(starts), key=self.score)
            later = _rounded_up(form, 2 * later)

    def _allowed(self, form: Format, counts: Floats) -> np.ndarray:
        first = (np.arange(counts.shape[1]) == 0) | self._request.scheme.fixed
        lower = np.where(first, form.fewest, _rounded_up(form, 1))
        upper = np.where(first, form.most, form.longest)
        nearest = np.where(counts < upper, np.round(counts / form.step) * form.step, upper)
        return np.clip(nearest, lower, upper).astype(int)

    def _log_odds(self, candidate: Candidate) -> Floats:
        return special.logit(np.clip(self.failure(candidate), RAREST, 1 - SUREST))

    def _score(self, candidate: Candidate) -> float:
        excess = float(self._excess(self.failure(candidate)))
        return MISSED - excess if excess > 0 else self.value(candidate)

    def _scores(self, form: Format, counts: np.ndarray, failures: Floats) -> Floats:
        excess = self._excess(failures)
        return np.where(excess > 0, MISSED - excess, self._values(form, counts, failures))

    def _excess(self, failures: Floats) -> Floats:
        """The sum of the logarithms of the factors by which these failures miss the aims."""
        size = failures.shape[-1]
        rows, bounds, names = constraints_of(self._request.limits, self._feedback, size)
        aims = np.maximum(bounds * [self._aims.get(name, 1) for name in names], RAREST**2)
        return np.log(np.maximum((failures @ rows.T + RAREST) / aims, 1)).sum(axis=-1)

    def _values(self, form: Format, counts: np.ndarray, failures: Floats) -> Floats:
        feedback, size = self._feedback, counts.shape[-1]
        always, slope = feedback.sent_map(size)
        costs = (counts * form.unit + feedback.control_symbols) * (always + failures @ slope.T)
        delivered = 1 - failures @ feedback.outage_weights(size)
        rate = np.log(form.bits / costs.sum(axis=-1))
        # Among designs that deliver nothing, the one with the lowest rate is nearest to doing so.
        value = np.log(np.maximum(delivered, NOTHING)) + rate
        return np.where(delivered > NOTHING, value, MISSED / 2 - rate)


def _ceiling(form: Format, first: int) -> float:
    """ln η if a first attempt of this length never failed."""
    return math.log(form.bits / (first * form.unit))


def _rounded_up(form: Format, count: float) -> int:
    """The next length that the format allows, or its longest."""
    return min(math.ceil(count / form.step) * form.step, form.longest)


def _scan(form: Format) -> Iterator[int]:
    count = form.fewest
    while count < form.most:
        yield count
        count = _rounded_up(form, count * SCAN_STEP)
    yield form.most


def _shortened(candidate: Candidate) -> Iterator[Candidate]:
    """The design without its last attempt, and with each two neighbouring ones made one."""
    form, counts = candidate
    yield Candidate(form, counts[:-1])
    for k in range(len(counts) - 1):
        joined = min(_rounded_up(form, counts[k] + counts[k + 1]), form.longest if k else form.most)
        yield Candidate(form, (*counts[:k], joined, *counts[k + 2 :]))


@cache
def _offsets(size: int) -> Floats:
    """Points in the cube from −1 to 1."""
    return np.random.default_rng(0).uniform(-1, 1, (TRIALS, size))
