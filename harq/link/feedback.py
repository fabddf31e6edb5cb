"""Faulty feedback: what is sent and delivered, given the receiver's failures f_k.

A NACK is taken for an ACK with probability a, and the packet is then lost. An ACK is taken for a
NACK with probability b, and a needless attempt follows. With f_0 = 1:

    decoded first at attempt j   d_j = (f_{j−1} − f_j)·(1 − a)^{j−1}
    attempt k is sent            s_k = f_{k−1}·(1 − a)^{k−1} + Σ_{j<k} d_j·b^{k−j}
    outage                       1 − Σ_j d_j = f_K·(1 − a)^{K−1} + a·Σ_{k<K} f_k·(1 − a)^{k−1}

Both are linear in f. They hold for any fading and code, if the feedback errs independently.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from harq.numerics.arrays import Floats, frozen
from harq.parameters.table import check_fields


@dataclass(frozen=True, kw_only=True)
class Feedback:
    """The errors and the cost of the signalling around each attempt.

    Parameters
    ----------
    missed_nack
        The probability that a NACK is taken for an ACK, which loses the packet.
    missed_ack
        The probability that an ACK is taken for a NACK, which brings a needless attempt.
    control_symbols
        Symbols that every attempt costs beyond its own, unless it is empty. Needs ``packet_bits``.
    cqi_period_ms
        On the 5G code with ``doppler_hz``: the time between channel reports. The sender then
        chooses each MCS from them with an outer loop (OLLA), and a design is a rule for it.
    cqi_delay_ms, cqi_error_db
        The age of a report when it arrives, and the standard deviation of its error.
    olla_step_db
        What a NACK takes from the outer loop's offset.
    """

    missed_nack: float = 0.0
    missed_ack: float = 0.0
    control_symbols: float = 0.0
    cqi_period_ms: float | None = None
    cqi_delay_ms: float = 4.0
    cqi_error_db: float = 1.0
    olla_step_db: float = 0.1

    def __post_init__(self) -> None:
        check_fields(self, "feedback")

    def outage_weights(self, size: int) -> Floats:
        """w, with outage = w @ failure (internal)."""
        return _linear_maps(self.missed_nack, self.missed_ack, size)[0]

    def sent_map(self, size: int) -> tuple[Floats, Floats]:
        """s0 and S, with the probability that each attempt is sent s0 + S @ failure (internal)."""
        return _linear_maps(self.missed_nack, self.missed_ack, size)[1:]


@lru_cache(maxsize=256)
def _linear_maps(a: float, b: float, size: int) -> tuple[Floats, Floats, Floats]:
    attempt = np.arange(size)
    heard = (1 - a) ** attempt  # every NACK before the attempt
    # As rows that act on f_0 … f_K.
    undecoded = heard[:, None] * np.eye(size, size + 1)
    decoded = undecoded - heard[:, None] * np.eye(size, size + 1, 1)
    sent = undecoded + np.tril(b ** np.abs(attempt[:, None] - attempt), -1) @ decoded
    outage = heard * np.where(attempt < size - 1, a, 1.0)
    return frozen(outage), frozen(sent[:, 0]), frozen(sent[:, 1:])
