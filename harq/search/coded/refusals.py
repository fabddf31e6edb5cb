"""Why no design on the real code is returned: a limit cannot be met, or the packets ran out."""

from collections.abc import Callable, Mapping

from harq.failure.testbed import Candidate, Testbed
from harq.link.feedback import Feedback
from harq.link.plan import Solution
from harq.parameters.errors import InfeasibleError, UnresolvedError
from harq.parameters.notation import spelling
from harq.parameters.request import Request
from harq.search.coded.verdicts import Load, loads
from harq.search.problem import Constraints
from harq.simulation.endings import Endings

#: Chosen: the probability with which one play says of a limit that it cannot be met, though it can.
REFUTING_RISK = 1e-3


def longest_designs(request: Request, testbed: Testbed, best: Candidate) -> list[Candidate]:
    """The longest design allowed; and the ``best`` one with retransmissions as long as allowed.

    A grant's block grows with its first attempt, so the smallest block for a payload is added.
    """
    found, safest = [], testbed.formats[-1]
    firsts = [safest.fewest, safest.most] if request.payload_bytes else [safest.most]
    openings = [*((safest, first) for first in firsts), (best.format, best.counts[0])]
    for form, first in dict.fromkeys(openings):
        later = first if request.scheme.fixed else form.longest
        found.append(Candidate(form, (first, *[later] * (request.size - 1))))
    return found


def refute(
    request: Request,
    feedback: Feedback,
    testbed: Testbed,
    best: Candidate,
    play: Callable[[Candidate], Endings],
) -> None:
    """Raise an error if the longest designs miss a limit, with any number of attempts."""
    sizes = [request.size] if request.scheme.fixed else range(request.size, 0, -1)
    reasons: dict[str, tuple[Load, Candidate]] = {}
    for candidate in longest_designs(request, testbed, best):
        endings, explained = play(candidate), set[str]()
        for size in sizes:
            found = loads(Constraints.of(request.limits, feedback, size), endings, REFUTING_RISK)
            if not (missed := {name: load for name, load in found.items() if load.missed}):
                return
            for name in missed if explained.isdisjoint(missed) else ():
                explained.add(name)
                if name not in reasons or missed[name].value < reasons[name][0].value:
                    reasons[name] = missed[name], candidate._replace(counts=candidate.counts[:size])
    given = _on_lengths(request)
    condition = " with " * bool(given) + " and ".join(f"{n} = {x}" for n, x in given.items())
    lines = (
        f"{name} = {spelling(getattr(request.limits, name))} cannot be met on the real code"
        f"{condition}: the longest design allowed, {testbed.plan(candidate)}, "
        + (
            f"reaches {_figure(request, name, load, load.value):.3g}"
            if load.value > load.bound
            else "can still fail"
        )
        for name, (load, candidate) in reasons.items()
    )
    raise InfeasibleError("\n".join(lines), [*reasons, *given])


def unresolved(
    request: Request, testbed: Testbed, last: Candidate, unmet: Mapping[str, Load], packets: int
) -> UnresolvedError:
    """The error for limits that the ``last`` look did not confirm."""
    lines = []
    for name, load in unmet.items():
        low, high = (_figure(request, name, load, end) for end in (load.low, load.high))
        remedies = [f"a limit of {_figure(request, name, load, 1.2 * load.high):.3g}"]
        remedies += [f"a looser {other}" for other in _on_lengths(request)]
        lines.append(
            f"{name} = {spelling(getattr(request.limits, name))} was neither confirmed nor refuted "
            f"on the real code: after {packets:,} packets, the safest design tried, "
            f"{testbed.plan(last)}, lies between {low:.3g} and {high:.3g}. That would be "
            f"settled by {', or '.join(remedies)}, or by evaluating this design with more packets"
        )
    return UnresolvedError("\n".join(lines))


def hopeless(best: Solution) -> InfeasibleError:
    """The error for a link on which even the ``best`` design delivered no packet."""
    return InfeasibleError(
        f"nothing gets through on this link: the most promising design, {best.plan}, delivered "
        f"none of {best.performance.packets:,} packets. It needs a higher snr_db, or more "
        "attempts or longer ones"
    )


def _figure(request: Request, name: str, load: Load, value: float) -> float:
    """A load as the figure that the limit names."""
    return float(getattr(request.limits, name) - load.bound + value)


def _on_lengths(request: Request) -> dict[str, str]:
    given = {name: getattr(request.limits, name) for name in ("first_rate", "max_symbols")}
    if request.payload_bytes or request.first_prbs:
        given = {"first_prbs": request.first_prbs, "max_prbs": request.max_prbs}
    return {name: spelling(value) for name, value in given.items() if value is not None}
