"""The search for the lengths that maximise the throughput."""

from typing import Any

import numpy as np

from harq import limits
from harq.arrays import Floats
from harq.channel import Channel, check_channel
from harq.design import Design, design_from, throughput
from harq.errors import InputError
from harq.failure import Resolved
from harq.schemes import Scheme, check_scheme
from harq.search.blocks import whole_blocks
from harq.search.dynamic_program import dynamic_program
from harq.search.finish import certified, made_safe
from harq.search.fixed_rate import fixed_rate
from harq.search.openings import by_opening
from harq.search.orderings import by_ordering
from harq.search.problem import Problem
from harq.search.type_i import variable_type_i

#: The searches that the table of schemes names. Each returns local optima, best first, and has
#: converged on that one.
SEARCHES = {
    search.__name__: search
    for search in (fixed_rate, variable_type_i, by_ordering, by_opening, dynamic_program)
}


def optimize(
    scheme: str,
    channel: Channel,
    K: int,
    *,
    max_outage: float | None = None,
    max_mean_attempts: float | None = None,
    packet_bits: int | None = None,
    granularity: int | None = None,
) -> Design:
    """Find the attempt lengths that maximise the throughput.

    Parameters
    ----------
    scheme
        ``"fr-i"``, ``"vr-i"``, ``"fr-chase"``, ``"vr-chase"``, ``"fr-ir"`` or ``"vr-ir"`` for the
        global maximum of the exact throughput at fixed or variable rate; ``"vr-ir-dp"`` for the
        paper's dynamic program, with exact metrics.
    channel
        The fading channel.
    K
        The most attempts that a packet gets: 1 to 32, and to 16 for ``"vr-chase"``.
    max_outage
        The largest share of packets that may be lost: 1e-9 (``"vr-chase"``: 1e-6) to 1.
    max_mean_attempts
        The largest mean number of attempts; above 1.
    packet_bits
        Bits in a packet. If given, each attempt gets a whole number of symbols.
    granularity
        With ``packet_bits``, each attempt gets a multiple of this many symbols; 1 by default.

    Raises
    ------
    ValueError
        If an argument is out of range, or a constraint cannot be met or verified.
    """
    chosen = check_scheme(scheme)
    check_channel(channel)
    size = chosen.check_attempts(K)
    constraints = chosen.check_max_outage(max_outage), chosen.check_budget(max_mean_attempts, size)
    if packet_bits is None and granularity is not None:
        raise InputError(f"granularity = {granularity!r} needs packet_bits, the size of a packet")
    if packet_bits is not None:
        packet_bits = int(limits.PACKET_BITS.check("packet_bits", packet_bits))
        granularity = 1 if granularity is None else granularity
        granularity = int(limits.PACKET_BITS.check("granularity", granularity))

    problem = Problem(chosen.combining, channel, size, *constraints)
    rho, resolved, optima = _continuous(chosen, problem)
    details: dict[str, Any] = {"scheme": chosen.name}
    if packet_bits is not None and granularity is not None:
        ideal = throughput(rho, resolved.failure)
        counts = whole_blocks(chosen, problem, [rho, *optima], granularity / packet_bits)
        if max(counts) * granularity > 2**53:
            raise InputError(
                f"the design needs {max(counts) * granularity:.1e} symbols in one attempt"
            )
        symbols = np.array(counts) * granularity
        symbols.flags.writeable = False
        rho = symbols / packet_bits
        resolved = certified(problem, rho)[0]
        details |= {
            "symbols": symbols,
            "rounding_loss": 1 - throughput(rho, resolved.failure) / ideal,
        }
    return design_from(chosen.combining, channel, rho, resolved, **details)


def _continuous(scheme: Scheme, problem: Problem) -> tuple[Floats, Resolved, list[Floats]]:
    """The optimum over real lengths, its probabilities, and the next best local optima."""
    search = fixed_rate if scheme.exact and problem.size == 1 else SEARCHES[scheme.search]
    # The free optimum comes first, so that a constraint that it meets changes nothing at all.
    optima = search(problem.unconstrained())
    rho = optima[0].rho
    resolved, margin = certified(problem, rho)
    if np.any(margin < 0):
        optima = search(problem)
        rho, resolved = made_safe(problem, optima[0].rho)
    return rho, resolved, [optimum.rho for optimum in optima[1:3]]
