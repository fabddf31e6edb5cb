"""The corners of IR with QAM; :mod:`harq.failure.saturation` gives the idea.

Each set of faded attempts is a corner. Its transform is a product with the factor
A(ρω) = E[exp(−iρωC); faded] for each of them and B(ρω) = E[exp(iρωD); saturated] for each of
the others. A and B are tabulated once for a channel.
"""

import math
from functools import lru_cache

import numpy as np

from harq.failure.inversion import Contour
from harq.failure.model import Precision
from harq.failure.nodes import Nodes
from harq.failure.saturation import (
    CLOSEST,
    INSIDE,
    Sharpening,
    faded_and_saturated,
    faded_share,
    tapered_phasor,
)
from harq.link.channel import Channel
from harq.numerics.arrays import Complexes, Floats
from harq.numerics.floats import OVERFLOW, rounded_up

#: Tuned: at most this many corners, times zoom², are followed. Lighter ones stay blurred.
MOST_CORNERS = 600
#: Chosen: a table reaches to a power of this, so that most designs share it.
TABLE_LADDER = 1e3
#: Tuned: the table's variable v = ln(1 + x/knee) has steps of OSCILLATING/√limit up to V_KNEE, and
#: twice that beyond; and at most NARROW/√shape, since a narrow law turns by √shape radians in each.
OSCILLATING, V_KNEE, NARROW = 0.25, 1.5, 0.15
#: Tuned: the degree of its spline.
DEGREE = 7


class Corners:
    """The corners near the threshold, and a contour ``line`` that goes with them."""

    def __init__(
        self,
        channel: Channel,
        rho: Floats,
        rows: list[int],
        scale: float,
        line: Contour,
        precision: Precision,
    ) -> None:
        self.line, self._channel, self._rho, self._scale = line, channel, rho, scale
        self._slopes = precision.slopes
        self._lengths = np.array(sorted(set(rho.tolist())))
        self._group = np.searchsorted(self._lengths, rho)
        self._found: dict[int, tuple[Floats, Floats, Floats]] = {}
        heaviest = self._enumerate(rows, precision)
        self._sharpening = Sharpening.needed(channel, heaviest, line.cutoff / scale, precision)
        if self._sharpening:
            self.line = self._sharpening.widened(line)

    def _enumerate(self, rows: list[int], precision: Precision) -> float:
        """List each row's corners, and return the greatest mass of those near the threshold.

        Attempts of equal length are interchangeable, so a corner is a count of faded attempts
        for each length, with the number of ways to choose them.
        """
        bits, lengths, scale = self._channel.alphabet.bits, self._lengths, self._scale
        low, high = faded_and_saturated(self._channel, 2 * scale / (self.line.cutoff * lengths))
        least = precision.negligible
        if scale < 1 and low.max() * len(self._rho) < least:
            return 0.0
        most = int(MOST_CORNERS * precision.zoom**2)
        # A corner is coded as one number, whose digits are its counts.
        sizes = np.bincount(self._group) + 1
        radix = np.cumprod([1, *sizes[:-1]])
        codes = np.zeros(1, np.int64)
        ways: np.ndarray = np.ones(1)
        mass: np.ndarray = np.ones(1)
        heaviest, groups = 0.0, self._group.tolist()
        for k, group in enumerate(groups):
            codes = np.concatenate([codes, codes + radix[group]])
            ways = np.concatenate([ways, ways])
            mass = np.concatenate([mass * high[group], mass * low[group]])
            if group in groups[:k]:
                codes, merged = np.unique(codes, return_inverse=True)
                ways, mass = np.bincount(merged, ways), np.bincount(merged, mass)
            if k in rows or len(mass) > most:
                keep = np.flatnonzero(mass > least)
                if len(keep) > most:
                    keep = np.argpartition(mass, -most)[-most:]
                if not len(keep):
                    break
                codes, ways, mass = codes[keep], ways[keep], mass[keep]
            if k in rows:
                faded = codes[:, None] // radix % sizes
                sent = np.bincount(self._group[: k + 1], minlength=len(lengths))
                distance = 1 - bits * ((sent - faded) @ lengths)
                near = np.abs(distance) < INSIDE * scale
                heaviest = max(heaviest, float(mass[near].sum()))
                self._found[k] = faded[near], ways[near], distance[near]
        return heaviest

    def corrections(self) -> tuple[Floats, Floats]:
        """What the filter of ``line`` removed from each failure, and from its gradient."""
        sharpening, bits = self._sharpening, self._channel.alphabet.bits
        failure, jacobian = np.zeros(len(self._rho)), np.zeros((len(self._rho), len(self._rho)))
        if sharpening is None:
            return failure, jacobian
        for k, (faded, ways, distance) in self._found.items():
            near = sharpening.is_near(self.line, self._scale, distance)
            if not near.any():
                continue
            faded, ways = faded[near], ways[near]
            omega, weights = sharpening.weights(self.line, self._scale, distance[near])
            x = np.outer(self._lengths, omega)
            table = _table(self._channel, sharpening.limit, rounded_up(x.max(), TABLE_LADDER))
            low, high = table.values(x)
            sent = np.bincount(self._group[: k + 1], minlength=len(self._lengths))
            saturated = sent - faded
            terms = ways[:, None] * weights * np.exp(faded @ np.log(low) + saturated @ np.log(high))
            failure[k] += terms.sum().imag
            if not self._slopes:
                continue
            low_slope, high_slope = table.slopes(x)
            slope = (faded.T @ terms) * (low_slope / low)
            slope += (saturated.T @ terms) * (high_slope / high - 1j * bits)
            by_length = (slope @ omega).imag / np.maximum(sent, 1)
            jacobian[k, : k + 1] += by_length[self._group[: k + 1]]
        return failure, jacobian


class _Table:
    """A(x) and B(x), interpolated in a variable that is linear while they oscillate."""

    def __init__(self, channel: Channel, limit: float, fastest: float) -> None:
        from scipy.interpolate import make_interp_spline

        self._knee = 2 * limit / channel.alphabet.bits
        fine = min(OSCILLATING / math.sqrt(limit), NARROW / math.sqrt(channel.law.shape))
        step = min(2 * OSCILLATING / math.sqrt(limit), NARROW / math.sqrt(channel.law.shape))
        beyond = np.arange(step / 2, math.log1p(fastest / self._knee) + (DEGREE + 1) * step, step)
        v = np.concatenate([np.arange(0, V_KNEE, fine), V_KNEE + beyond])
        x = self._knee * np.expm1(v)
        grid = Nodes(channel, Sharpening(limit, fastest).spacing(channel, fastest, 1))
        share = faded_share(grid.information, grid.deficit)
        columns = []
        for bits, weights in (-grid.information, share), (grid.deficit, 1 - share):
            used = weights > CLOSEST / 10
            phase = np.outer(x, bits[used])
            columns.append(tapered_phasor(phase, limit) @ (grid.weights * weights)[used])
        values = np.stack(columns, axis=1)
        self._spline = make_interp_spline(v, values.view(float), k=DEGREE)

    def values(self, x: Floats) -> Complexes:
        """A and B, along a new first axis; never exactly 0."""
        found = self._spline(np.log1p(x / self._knee)).view(complex)
        return found.transpose(2, 0, 1) + math.exp(-2 * OVERFLOW)

    def slopes(self, x: Floats) -> Complexes:
        """Their derivatives."""
        by_v = self._spline(np.log1p(x / self._knee), 1).view(complex).transpose(2, 0, 1)
        return by_v / (self._knee + x)


_table = lru_cache(maxsize=32)(_Table)
