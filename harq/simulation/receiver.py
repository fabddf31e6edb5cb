"""Receivers of an ideal code, which accumulate what each attempt brings."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from harq.link.channel import Channel
from harq.link.policy import Policy
from harq.numerics.arrays import Floats
from harq.numerics.floats import NO_SURPLUS

#: The linear SNRs that the packets with these indices meet in this attempt.
Source = Callable[[int, NDArray[np.intp]], Floats]


class Receiver:
    """What is kept between attempts, as one row of ``memory`` for each packet.

    IR keeps the information so far. Chase keeps the summed SNR of each stretch of the codeword
    between two attempts' ends. Type I keeps nothing. With a policy, ``rho`` only gives K.
    """

    def __init__(
        self, combining: str, channel: Channel, rho: Floats, policy: Policy | None = None
    ) -> None:
        self._combining, self._channel, self._rho, self._policy = combining, channel, rho, policy
        self._ends = np.unique(rho) if combining == "chase" else np.zeros(1)

    def empty(self, packets: int) -> Floats:
        """The memory of packets not yet sent."""
        return np.zeros((packets, len(self._ends)))

    def receive(self, memory: Floats, length: Floats | float, snr: Floats) -> NDArray[np.bool_]:
        """Add an attempt of this length to ``memory``; say which packets now decode."""
        if self._combining == "chase":
            memory[:, : np.searchsorted(self._ends, length, side="right")] += snr[:, None]
            information = self._channel.information(memory) @ np.diff(self._ends, prepend=0)
        else:
            information = length * self._channel.information(snr)
            if self._combining == "ir":
                memory[:, 0] += information
                information = memory[:, 0]
        return information > 1 + NO_SURPLUS

    def play(self, packets: int, source: Source) -> tuple[NDArray[np.intp], Floats]:
        """The index of the attempt that decodes each packet, or K; and the lengths.

        With a policy, those have a row for each packet.
        """
        size, policy = len(self._rho), self._policy
        decoded_at, waiting = np.full(packets, size), np.arange(packets)
        memory, chosen = self.empty(packets), np.zeros((packets, size)) if policy else self._rho
        for attempt, length in enumerate(self._rho):
            if policy:
                length = policy.lengths(attempt, np.maximum(1 - memory[:, 0], NO_SURPLUS))
                chosen[waiting, attempt] = length
            decoded = self.receive(memory, length, source(attempt, waiting))
            decoded_at[waiting[decoded]] = attempt
            going_on = ~decoded & (length > 0) if policy else ~decoded
            waiting, memory = waiting[going_on], memory[going_on]
        return decoded_at, chosen
