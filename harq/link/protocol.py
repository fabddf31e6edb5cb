"""The metrics of given lengths and failures, whatever the channel and the code.

    throughput η = (1 − outage)/Σ_k s_k·(ρ_k + control_symbols/packet_bits),

where s_k is the probability that attempt k is sent. An empty attempt costs nothing, and the empty
attempts at the end of a design are not sent at all.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harq.link.feedback import Feedback
from harq.numerics.arrays import Floats


@dataclass(frozen=True)
class Protocol:
    """What the sender hears and pays, and the size of its packets if lengths are whole symbols."""

    feedback: Feedback = Feedback()
    packet_bits: int | None = None

    @property
    def overhead(self) -> float:
        """The control symbols of one attempt, in symbols per bit."""
        return self.feedback.control_symbols / self.packet_bits if self.packet_bits else 0.0

    def costs(self, rho: Floats) -> Floats:
        """The symbols per bit that each attempt takes when it is sent."""
        return rho + self.overhead * np.greater(rho, 0)

    def sent(self, failure: Floats) -> Floats:
        """s_k, the probability that the sender comes to each attempt."""
        always, slope = self.feedback.sent_map(len(failure))
        return always + slope @ failure

    def mean_attempts(self, rho: Floats, failure: Floats) -> float:
        """The mean number of attempts that a packet takes."""
        return float(self.sent(failure)[: used_attempts(rho)].sum())

    def outage(self, failure: Floats) -> float:
        """The probability that a packet is lost."""
        return float(self.feedback.outage_weights(len(failure)) @ failure)

    def late(self, failure: Floats) -> Floats:
        """For each k, the probability that a packet is not delivered within k attempts."""
        return np.array([self.outage(failure[: k + 1]) for k in range(len(failure))])

    def throughput(self, rho: Floats, failure: Floats) -> float:
        """η in bits per symbol."""
        return throughput(self.outage(failure), float(self.costs(rho) @ self.sent(failure)))

    def metrics(self, rho: Floats, failure: Floats, error: Floats) -> dict[str, Any]:
        """The fields of a performance that lengths, failures and their errors imply."""
        costs, size, value = self.costs(rho), len(rho), self.throughput(rho, failure)
        dearer = costs @ self.feedback.sent_map(size)[1]
        slope = (self.feedback.outage_weights(size) + value * dearer) / (costs @ self.sent(failure))
        return {
            "throughput": value,
            "throughput_error": float(np.abs(slope) @ error),
            "outage": self.outage(failure),
            "mean_attempts": self.mean_attempts(rho, failure),
            "late": self.late(failure),
        }


def throughput(outage: float, cost: float) -> float:
    """η, from the share of packets that is lost and a packet's mean symbols per bit."""
    return float(max(1 - outage, 0.0) / cost)


def used_attempts(rho: Floats) -> int:
    """The number of attempts up to the last one that is not empty."""
    return int(np.flatnonzero(rho)[-1]) + 1
