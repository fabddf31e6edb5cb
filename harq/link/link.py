"""A link: its channel, feedback and code, and what given lengths and failures achieve on it.

    throughput η = (1 − outage)/Σ_k s_k·(ρ_k + control_symbols/packet_bits),

where s_k is the probability that attempt k is sent. An empty attempt costs nothing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from harq.link.channel import Channel, check_channel
from harq.link.feedback import Feedback
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError
from harq.parameters.table import DEFAULTS, PARAMETERS, names, pick


@dataclass(frozen=True, init=False)
class NrLdpc:
    """One code block of the 5G NR LDPC code (3GPP TS 38.212), in place of an ideal code.

    Parameters
    ----------
    rv
        The redundancy version of each IR attempt, repeated as needed: a list, or text such as
        ``"0-2-3-1"``. Chase and type I send version 0 every time.
    """

    rv: tuple[int, ...]

    def __init__(self, rv: Sequence[int] | str = DEFAULTS["rv"]) -> None:
        object.__setattr__(self, "rv", tuple(map(int, PARAMETERS["rv"].check(rv).split("-"))))


@dataclass(frozen=True)
class Link:
    """Everything that lengths are evaluated on. A code of None is ideal."""

    channel: Channel
    feedback: Feedback = Feedback()
    packet_bits: int | None = None
    code: NrLdpc | None = None

    @classmethod
    def checked(cls, channel: Any, feedback: Any, packet_bits: Any, code: Any) -> "Link":
        """The link that a public function's arguments describe."""
        check_channel(channel)
        if not isinstance(feedback, Feedback | None):
            raise InputError(
                f"feedback = {feedback!r} is not allowed: it must be a harq.Feedback, such as "
                "harq.Feedback(missed_nack=1e-3)"
            )
        if not isinstance(code, NrLdpc | None):
            code = None if PARAMETERS["code"].check(code) == "ideal" else NrLdpc()
        bits = PARAMETERS["packet_bits"].check(packet_bits)
        return cls(channel, feedback or Feedback(), None if bits == math.inf else bits, code)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Link":
        """The link with these parameters, by their flat names."""
        channel, feedback = Channel(**pick(values, "channel")), Feedback(**pick(values, "feedback"))
        code = None if values["code"] == "ideal" else NrLdpc(values["rv"])
        return cls.checked(channel, feedback, values["packet_bits"], code)

    @property
    def parameters(self) -> dict[str, Any]:
        """The inverse of :meth:`of`."""
        return {
            **{name: getattr(self.channel, name) for name in names("channel")},
            **{name: getattr(self.feedback, name) for name in names("feedback")},
            "packet_bits": self.packet_bits or math.inf,
            "code": "nr-ldpc" if self.code else "ideal",
            "rv": "-".join(map(str, (self.code or NrLdpc()).rv)),
        }

    @property
    def overhead(self) -> float:
        """The control symbols of one attempt, in symbols per bit."""
        return self.feedback.control_symbols / self.packet_bits if self.packet_bits else 0.0

    def costs(self, rho: Floats) -> Floats:
        """The symbols per bit that each attempt takes when it is sent."""
        return rho + self.overhead * np.greater(rho, 0)

    def sent(self, failure: Floats) -> Floats:
        """s_k, the probability that each attempt is sent."""
        always, slope = self.feedback.sent_map(len(failure))
        return always + slope @ failure

    def outage(self, failure: Floats) -> float:
        """The probability that a packet is lost."""
        return float(self.feedback.outage_weights(len(failure)) @ failure)

    def throughput(self, rho: Floats, failure: Floats) -> float:
        """η in bits per symbol."""
        return max(1 - self.outage(failure), 0.0) / float(self.costs(rho) @ self.sent(failure))

    def throughput_slope(self, rho: Floats, failure: Floats) -> Floats:
        """∂η/∂f_k."""
        costs, size = self.costs(rho), len(rho)
        dearer = costs @ self.feedback.sent_map(size)[1]
        loss = self.feedback.outage_weights(size) + self.throughput(rho, failure) * dearer
        return -loss / (costs @ self.sent(failure))
