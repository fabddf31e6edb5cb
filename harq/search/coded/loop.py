"""Designing on the real code: search on the guide, play on the decoder, correct the guide, repeat.

The first code rate chooses the base graph, so each graph is a *contender* of its own, and for
variable rate so is fixed rate. After a few rounds the best one is *shortened* on the decoder, if
its first attempt rarely fails, and then *confirmed* on fresh packets, which give the figures that
are reported. A limit counts as met only if the upper end of its interval does. If not, the design
is made safer and confirmed again. Look j allows an error of RISK/2^j, so all the looks together err
with a probability below RISK.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harq.failure.exact import ExactModel
from harq.failure.surrogate import Guide
from harq.link.link import Link
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.nr.block import CodeBlock, least_for_graph_2
from harq.parameters.errors import InfeasibleError, InputError
from harq.parameters.request import Progress, Request
from harq.parameters.schemes import SCHEMES, Scheme
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.search.blocks import whole_blocks
from harq.search.coded.shortening import least_decodable, shortened
from harq.search.feasibility import largest_feasible, problem_for, unmet
from harq.search.finish import lengthened_to_limits
from harq.search.lengths import local_optima
from harq.search.local import climb, make_feasible
from harq.search.problem import COARSE, Problem
from harq.search.sizes import with_fewer_attempts
from harq.simulation.coded import MOST_CODED_BITS
from harq.simulation.endings import RISK, Endings, performance_of
from harq.simulation.estimate import affordable, measure
from harq.simulation.paths import information
from harq.simulation.sampling import Sampler

# The constants that are called tuned are guarded by tests/scans/coded.py.
#: Tuned: the packets of each round, and how far a contender may trail in ln η and still enter it.
ROUNDS = ((5_000, 0.15), (12_000, 0.05), (30_000, 0.008))
#: Chosen: the packets that confirm a design, and the most looks at it.
CONFIRMING, LOOKS = 80_000, 6
#: Tuned: the guide's fading paths.
PATHS = 5000
#: Tuned: a design aims below a limit by this many half-widths of the interval that will confirm it.
SAFETY = 1.8
#: Derived: with no event among n packets the upper limit is near 4/n, so a cap needs 6/cap of them.
EVENTS_AT_CAP = 6
#: Chosen: an attempt has at most this many coded bits for each bit of the packet.
MOST_REPEATS = 256
#: What each random stream is for.
GUIDING, SEARCHING, REPORTING, SHORTENING = 1, 2, 3, 4


@dataclass
class _Contender:
    """A scheme on one base graph, with its guide in ``problem`` and its latest design."""

    request: Request
    link: Link
    scheme: Scheme
    problem: Problem
    guide: Guide
    symbols: NDArray[np.int64]
    value: float = 0.0  # ln η by the guide; −∞ if it sees no way to meet the limits

    @property
    def rho(self) -> np.ndarray:
        return self.symbols / self.guide.block.bits

    @property
    def plan(self) -> Plan:
        return Plan(self.rho, self.symbols)

    def redesign(self, aims: dict[str, Any], afresh: bool) -> None:
        """Find the best design on the guide, for these limits."""
        request, scheme = self.request, self.scheme
        problem = replace(self.problem, model=self.guide, limits=replace(request.limits, **aims))
        if unmet(problem):  # play the longest design, from which the guide learns most
            longest = problem.box[1] if request.limits.max_symbols or scheme.fixed else self.rho
            rho = np.append(problem.box[1][0], np.maximum(longest[1:], self.rho[1:]))
            self.symbols, self.value = np.round(rho * self.guide.block.bits).astype(int), -math.inf
            return
        precision = problem.precision(COARSE)
        if afresh or scheme.fixed or not self.symbols.all():
            rho = local_optima(scheme, problem)[0].rho
        else:
            start = make_feasible(problem, self.rho)
            rho = climb(problem, start, precision, COARSE).rho
        rival = problem.candidate(rho, precision).score
        if not scheme.fixed and (fewer := with_fewer_attempts(problem, rho, rival + COARSE)):
            problem, rho = fewer[0].problem, fewer[0].rho
        rho = lengthened_to_limits(problem, rho)[0]
        counts = whole_blocks(scheme, problem, [rho], request.granularity / self.guide.block.bits)
        self.symbols = np.pad(
            np.array(counts) * request.granularity, (0, request.size - problem.size)
        )
        self.value = problem.candidate(self.rho[: problem.size], precision).value

    def play(self, packets: int, seeds: list[int], progress: Progress) -> Endings:
        """Decode the design, and correct the guide by the result."""
        link = self.link
        endings = measure(self.scheme.combining, link, self.plan, packets, seeds, progress)[0]
        self.guide = self.guide.matched(self.rho, endings)
        return endings

    def resample(self) -> None:
        """Give the guide paths that suit the design."""
        link, seeds = self.link, [self.request.sampling.seed, GUIDING]
        sampler = Sampler(self.scheme.combining, link, self.plan, seeds, self.problem.smallest)
        count = PATHS if math.isfinite(link.channel.m) else 1
        snr, weights = sampler.sample(np.random.default_rng([*seeds, GUIDING]), count)
        paths = {
            "information": information(int(link.channel.alphabet.bits), snr.T.copy()),
            "weights": weights / weights.sum(),
        }
        self.guide = replace(self.guide, **paths)

    def limited(self, endings: Endings, risk: float) -> dict[str, tuple[float, float, float]]:
        """For each limit: the estimate and the upper end of what it limits, and its bound."""
        rows, bounds, names = self.problem.constraints
        found = {}
        for name, row, bound in zip(names, rows, bounds, strict=True):
            most = max(float(row.sum()), np.finfo(float).tiny)
            share = np.minimum(endings.undecoded @ row / most, 1)
            upper = most * endings.interval(share, 2 * risk)[1]
            found[name] = float(row @ endings.failure), upper, float(bound)
        return found

    def aims(self, endings: Endings, packets: int, risk: float) -> dict[str, float]:
        """Limits that are safe enough to be confirmed by ``packets`` packets."""
        aims = {}
        for name, (value, upper, bound) in self.limited(endings, risk).items():
            half = (upper - value) / max(value, bound) * math.sqrt(endings.count.sum() / packets)
            # The bound is the limit less what even a perfect link has of it.
            limit = getattr(self.request.limits, name)
            aims[name] = limit - bound + bound / (1 + SAFETY * min(half, 1))
        return aims


def solve(request: Request, protocol: Protocol, model: Any) -> Solution:
    """A good design, whose limits hold on the decoder with 95% confidence."""
    link, seed = model.link, request.sampling.seed
    stages, done = len(ROUNDS) + 2, 0

    def told(stage: str, part: int = 0, parts: int = 1, weight: int = 1) -> Progress:
        report = request.sampling.progress or (lambda *_: None)
        return lambda _, share: report(stage, (done + weight * (part + share) / parts) / stages)

    contenders = _contenders(request, link)
    for contender in contenders:
        for _ in range(2):  # the paths depend on the design, and the design on the paths
            contender.resample()
            contender.redesign({}, afresh=True)
    for done, (packets, reach) in enumerate(ROUNDS):
        best = max(contender.value for contender in contenders)
        # Until a guide has been corrected, it may be wrong about what cannot be met.
        contenders = [
            c for c in contenders if c.value >= best - reach or (not done and c.value == -math.inf)
        ]
        for part, contender in enumerate(contenders):
            stage = told(f"round {done + 1} of {len(ROUNDS)}", part, len(contenders))
            count = affordable(link, contender.plan, packets)
            endings = contender.play(count, [seed, SEARCHING, done], stage)
            confirming = affordable(link, contender.plan, CONFIRMING)
            aims = contender.aims(endings, confirming, RISK / 2)
            contender.redesign(aims if done else {}, afresh=not done)

    winner, done = max(contenders, key=lambda contender: contender.value), len(ROUNDS)
    if winner.value > -math.inf:
        winner.symbols = shortened(
            request, link, winner.problem, winner.guide, winner.symbols, [seed, SHORTENING]
        )
    packets = affordable(link, winner.plan, CONFIRMING)
    for look in range(1, LOOKS + 1):
        symbols, hopeless = winner.symbols, winner.value == -math.inf
        stage = told(f"confirming, look {look}", weight=2)
        endings = winner.play(packets, [seed, REPORTING, look], stage)
        limited = winner.limited(endings, RISK / 2**look)
        missed = {name: found for name, found in limited.items() if found[1] > found[2]}
        if not missed:
            return Solution(
                Plan(winner.rho, symbols), performance_of(protocol, winner.rho, endings)
            )
        if hopeless:
            break
        if rare := [bound for value, _, bound in missed.values() if value < bound / 2]:
            packets = max(packets, math.ceil(look * EVENTS_AT_CAP / min(rare)))
        winner.redesign(winner.aims(endings, packets, RISK / 2 ** (look + 1)), afresh=False)
    limits = {name: getattr(request.limits, name) for name in missed}
    raise InfeasibleError(
        "\n".join(
            f"{name} = {limits[name]:g} cannot be met on the real code with 95% confidence: the "
            f"safest design found, with symbols {symbols.tolist()}, reaches "
            f"{limits[name] - bound + value:.3g}, and perhaps {limits[name] - bound + upper:.3g}"
            for name, (value, upper, bound) in missed.items()
        ),
        missed,
    )


def _contenders(request: Request, link: Link) -> list[_Contender]:
    block, size = request.granularity, request.size
    assert link.packet_bits
    bits, each = link.packet_bits, link.channel.alphabet.bits

    def length(coded_bits: float) -> float:
        """ρ of the fewest whole blocks that hold this many coded bits."""
        return float(np.ceil(coded_bits / each / block)) * block / bits

    most_coded = min(MOST_REPEATS * bits, MOST_CODED_BITS / 2)
    if block * each > most_coded:
        raise InputError(
            f"granularity = {block} is too large for the real code: an attempt may have at most "
            f"{MOST_REPEATS} coded bits for each bit of the packet, "
            f"and {MOST_CODED_BITS // 2:,} in all"
        )
    shortest, switch = length(bits / HIGHEST_CODE_RATE), length(least_for_graph_2(bits))
    ranges = {1: (shortest, switch - block / bits), 2: (max(shortest, switch), math.inf)}
    found = []
    for scheme in dict.fromkeys([request.scheme, SCHEMES[request.scheme.baseline]]):
        whole = problem_for(
            replace(request, scheme=scheme),
            link.protocol,
            ExactModel(scheme.combining, link.channel),
        )
        if np.any(whole.constraints.bounds <= 0):
            largest_feasible(
                replace(request, scheme=SCHEMES[scheme.baseline]),
                replace(whole, first=(0, math.inf), longest=math.inf),
            )
        longest = min(whole.longest, length(most_coded))
        for graph, (low, high) in ranges.items():
            low, high = max(low, whole.first[0]), min(high, whole.first[1], longest)
            if round(low * bits, 3) <= round(high * bits, 3) < math.inf:
                fewest, most = round(low * bits), round(max(high, low) * bits)
                low = least_decodable(request, link, fewest, most) / bits
                first = low, max(high, low)
                problem = replace(whole, first=first, longest=first[1] if scheme.fixed else longest)
                start = np.clip(1 / link.channel.capacity, *first)
                guide = Guide(scheme.combining, link, CodeBlock(bits, graph), (0.0,) * size)
                symbols = np.full(size, round(start * bits))
                found.append(_Contender(request, link, scheme, problem, guide, symbols))
    if not found:
        name = "max_symbols" if request.limits.max_symbols else "first_rate"
        raise InfeasibleError(
            f"{name} cannot be met on the real code: the first attempt needs at least "
            f"{round(shortest * bits)} symbols, for a code rate of at most {HIGHEST_CODE_RATE}, "
            f"and may have at most {MOST_REPEATS} coded bits for each bit of the packet",
            [name],
        )
    return found
