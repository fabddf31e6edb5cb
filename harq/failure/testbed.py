"""What the search on a real code sees of a link: whole designs that it can predict, and play."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from harq.failure.model import Model
from harq.link.plan import Plan
from harq.numerics.arrays import Floats
from harq.parameters.request import Progress, Request
from harq.simulation.endings import Endings


class Format(NamedTuple):
    """A base graph, an MCS or a target BLER, and the lengths that go with it, which count units.

    Attributes
    ----------
    choice
        The number of the graph, or the index of the MCS or the target.
    bits, unit
        The bits that the throughput counts, and the symbols in a unit.
    fewest, most, longest
        The range of the first attempt, and the most units in any.
    step
        A length is a multiple of this many units, unless it is one of those three.
    """

    choice: int
    bits: int
    unit: int
    fewest: int
    most: int
    longest: int
    step: int = 1


class Candidate(NamedTuple):
    """A design: a format, and the units of each attempt that is sent."""

    format: Format
    counts: tuple[int, ...]


class Testbed(ABC):
    """A link under test for one request. What it plays makes its predictions better."""

    #: By falling code rate.
    formats: Sequence[Format]
    #: Whether each format has code blocks of its own, so that only playing it shows how they do.
    own_blocks = True

    @abstractmethod
    def plan(self, candidate: Candidate) -> Plan:
        """The plan, with empty attempts up to the request's K."""

    @abstractmethod
    def work(self, candidate: Candidate) -> float:
        """What one packet costs, as the number of decoded bits that take as long."""

    @abstractmethod
    def affordable(self, candidate: Candidate, packets: float) -> int:
        """``packets``, or fewer where each is costly."""

    @abstractmethod
    def play(
        self,
        candidate: Candidate,
        packets: int,
        seeds: Sequence[int],
        progress: Progress,
        reported: bool,
    ) -> Endings:
        """Decode about this many packets, or more if their figures are ``reported`` and need it."""

    @abstractmethod
    def focus(self, candidate: Candidate, paths: int, seeds: Sequence[int]) -> None:
        """Predict from about this many fading paths, which suit designs near this one."""

    @abstractmethod
    def predict(self, candidate: Candidate, optimism: float = 0.0) -> Floats:
        """The failures, for a decoder that is better than expected by so many deviations."""

    def value(self, candidate: Candidate, optimism: float = 0.0) -> float | None:
        """ln η, if it does not follow from the failures and the format's bits and lengths."""
        return None

    @abstractmethod
    def expect(self, candidate: Candidate) -> Endings:
        """The mean endings of one packet, as :meth:`play` would weight it near the focus."""


class SampledModel(Model):
    """A model whose failures are known only by playing packets."""

    @abstractmethod
    def testbed(self, request: Request) -> Testbed:
        """A fresh testbed, or an :class:`harq.InfeasibleError` if no design is allowed."""
