"""The laws of the information C of one symbol, and of its deficit b − C, as tables."""

import threading

import numpy as np
from cachetools import LRUCache, cached

from harq.link.channel import Channel
from harq.link.modulation import SATURATED, Constellation
from harq.link.own_laws import BULK_TAIL, HIGH_TAIL, LOW_TAIL
from harq.numerics.arrays import Floats
from harq.numerics.law import Law

#: Chosen: the memory for tables that are kept.
KEPT_BYTES = 120_000_000


@cached(LRUCache(KEPT_BYTES, lambda law: law.nbytes), lock=threading.Lock())
def law_for(channel: Channel, size: int, deficit: bool = False) -> Law:
    """The law of C, or of the ``deficit``, in a table of about ``size`` entries."""
    snr, cdf = channel.own_law.table(size) if channel.own_law else _table(channel, size)
    if deficit:
        return Law(np.append(0, channel.alphabet.deficit(snr[::-1])), np.append(0, 1 - cdf[::-1]))
    return Law(channel.information(snr), cdf)


def _table(channel: Channel, size: int) -> tuple[Floats, Floats]:
    fading, alphabet = channel.law, channel.alphabet
    top = fading.highest(HIGH_TAIL)
    parts = [np.geomspace(fading.lowest(tail), top, size // 2) for tail in (LOW_TAIL, BULK_TAIL)]
    if isinstance(alphabet, Constellation):
        parts.append(np.linspace(0, min(SATURATED / alphabet.decay, top), size // 8))
    snr = np.unique(np.concatenate([[0], *parts]))
    return snr, np.append(fading.cdf(snr[:-1]), 1)
