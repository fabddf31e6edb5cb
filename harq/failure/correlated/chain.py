"""The fading as a Markov chain on quadrature nodes.

With the stationary weights w and the transition matrix P, the chain is reversible, so

    E[Π_{l≤k} M_l(γ_l)] = wᵀ·M_k·P ⋯ M_2·P·M_1·1.

Without a line of sight the SNR itself is the chain. With one, a state is a pair (x, y), and P is
one small matrix for each of the two. The nodes of x are ± those of its power, so that they crowd
towards 0 from both sides, where the information changes fastest.
"""

import math
import threading
from dataclasses import replace

import numpy as np
from cachetools import LRUCache, cached
from scipy import special

from harq.arrays import Floats
from harq.channel import Channel
from harq.channel.fading import Fading
from harq.failure.correlated import kernels
from harq.failure.nodes import Nodes, Spacing
from harq.failure.numbers import UNDERFLOW
from harq.failure.states import KEPT_BYTES, PANEL

#: Tuned: the densities of nodes add up, so each needs only this share of what it would need alone.
KERNEL_SHARE, OTHER_SHARE = 0.6, 0.7


def thinned(spacing: Spacing) -> Spacing:
    """``spacing``, relying on the nodes that the kernel adds."""
    densities = "per_log", "per_phase", "per_deficit"
    return replace(spacing, **{name: OTHER_SHARE * getattr(spacing, name) for name in densities})


class _Component:
    """The part of the SNR with this ``law``, while the rest of it is at least ``rest``."""

    def __init__(self, channel: Channel, spacing: Spacing, law: Fading, rest: float) -> None:
        r, scale, nats = channel.correlation, law.scale, -math.log(spacing.tail)
        spacing = replace(
            spacing,
            origin=min(max(spacing.origin, rest), scale * (1 - r**2)),
            offset=rest,
            per_width=0.0,
            per_root=KERNEL_SHARE * math.sqrt(2 / scale) / kernels.node_step(r, nats),
        )
        grid = Nodes(channel, spacing, law)
        snr, weights = grid.snr, grid.weights
        if law.rice_k:
            sight = math.sqrt(law.rice_k)
            x = np.sqrt(2 * snr / scale)
            x, snr = np.concatenate([-x[::-1], x]), np.concatenate([snr[::-1], snr])
            weights = np.concatenate([weights[::-1], weights]) * special.expit(2 * sight * x)
        size = np.abs(weights)
        kept = np.minimum(size.cumsum(), size[::-1].cumsum()[::-1]) > spacing.tail / 2
        self.snr, self.weights = snr[kept], weights[kept] / weights[kept].sum()
        if law.rice_k:
            kernel = kernels.gaussian(r, x[kept] - sight, x[kept] - sight)
        else:
            kernel = kernels.gamma(r, law.m, self.snr / scale, self.snr / scale)
        matrix = np.exp(np.maximum(kernel, -UNDERFLOW)) * self.weights
        self.matrix = matrix / matrix.sum(axis=1, keepdims=True)
        # At a high correlation it is a narrow band: each panel of rows has its own columns.
        self._panels = []
        for start in range(0, len(matrix), PANEL):
            rows = slice(start, start + PANEL)
            used = np.flatnonzero(
                np.abs(self.matrix[rows]).max(axis=0) > spacing.tail / len(matrix)
            )
            self._panels.append((rows, slice(used[0], used[-1] + 1)))

    def step(self, values: Floats) -> Floats:
        """P @ ``values``, along the axis before the last."""
        result = np.empty(values.shape)
        for rows, columns in self._panels:
            np.matmul(self.matrix[rows, columns], values[..., columns, :], out=result[..., rows, :])
        return result


class GainChain:
    """The states, with ``weights``, ``information`` and ``deficit`` for each."""

    def __init__(self, channel: Channel, spacing: Spacing) -> None:
        fading, m = channel.fading, channel.m
        laws = [fading]
        if fading.rice_k:
            sight = 2 * m * fading.rice_k
            laws = [Fading(fading.scale * (1 + sight) / 2, 1 / 2, sight)]
            laws += [Fading(fading.scale * (m - 1 / 2), m - 1 / 2, 0)] * (m > 1 / 2)
        lowest = [law.lowest(spacing.tail) for law in laws]
        self._parts = [
            _Component(channel, spacing, law, sum(lowest) - own)
            for law, own in zip(laws, lowest, strict=True)
        ]
        snr, self.weights = self._parts[0].snr, self._parts[0].weights
        for part in self._parts[1:]:
            snr = np.add.outer(snr, part.snr).ravel()
            self.weights = np.outer(self.weights, part.weights).ravel()
        self.information, self.deficit = channel.information(snr), channel.symbols.deficit(snr)
        #: The multiplications in one step of one column.
        self.work = len(snr) * sum(len(part.snr) for part in self._parts)
        self.nbytes = 3 * snr.nbytes + sum(part.matrix.nbytes for part in self._parts)

    def step(self, columns: np.ndarray) -> np.ndarray:
        """P @ ``columns``, whose first axis is the state."""
        values, before = columns.view(float), 1
        for part in self._parts:
            values = part.step(values.reshape(before, len(part.snr), -1))
            before *= len(part.snr)
        return values.view(columns.dtype).reshape(columns.shape)


@cached(LRUCache(KEPT_BYTES, lambda chain: chain.nbytes), lock=threading.Lock())
def chain_for(channel: Channel, spacing: Spacing) -> GainChain:
    """A chain that is kept for the next design on this channel."""
    return GainChain(channel, spacing)
