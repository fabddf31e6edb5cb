"""The designs that the 5G code allows for a request: one code block, or a grant."""

import math
from dataclasses import replace

import numpy as np

from harq.failure.testbed import Candidate, Format
from harq.link.grant import Grant, allocations, first_attempts, no_first_attempt
from harq.link.link import Link
from harq.link.plan import Block, Coded
from harq.nr.block import least_for_graph_2
from harq.parameters.errors import InfeasibleError, InputError
from harq.parameters.notation import spelling
from harq.parameters.request import Request
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.simulation.coded import MOST_CODED_BITS, decodable

#: Chosen: an attempt has at most this many coded bits for each bit of the packet.
MOST_REPEATS = 256
#: Derived: a count of units within this of a whole number is that number, not a rounding error.
ROUNDING = 1e-9


def formats_for(request: Request, link: Link) -> list[Format]:
    """The formats by falling code rate, or an error that names the limit which leaves none."""
    assert link.code
    return _of_grants(request, link) if link.code.mcs_table else _of_blocks(request, link)


def plan_of(request: Request, link: Link, candidate: Candidate) -> Coded:
    """The candidate's plan, with as many attempts as it has."""
    form, counts = candidate
    if link.code and link.code.mcs_table:
        return Grant.of(form.choice, counts, vars(request) | vars(link.code))
    return Block(np.array(counts) * form.unit, form.bits, link.channel.modulation)


def _of_blocks(request: Request, link: Link) -> list[Format]:
    assert link.packet_bits
    bits, unit, limits = link.packet_bits, request.granularity, request.limits
    modulation, each = link.channel.modulation, unit * link.channel.alphabet.bits
    longest = int(min(MOST_REPEATS * bits, MOST_CODED_BITS / 2) // each)
    if not longest:
        raise InputError(
            f"granularity = {unit} is too large for the real code: an attempt may have at most "
            f"{MOST_REPEATS} coded bits for each bit of the packet, "
            f"and {MOST_CODED_BITS // 2:,} in all"
        )
    if limits.max_symbols is not None:
        longest = min(longest, limits.max_symbols // unit)
    fewest, most = math.ceil(bits / HIGHEST_CODE_RATE / each), longest
    if limits.first_rate is not None:
        fewest = math.ceil(bits / limits.first_rate / unit * (1 - ROUNDING))
        most = min(fewest, longest)
    if fewest > most:
        names = [n for n in ("max_symbols", "first_rate") if getattr(limits, n) is not None]
        raise InfeasibleError(
            f"{' with '.join(f'{n} = {spelling(getattr(limits, n))}' for n in names)} cannot be "
            f"met on the real code: the first attempt needs at least {fewest * unit} symbols, and "
            f"may have {longest * unit}. Its code rate must be from 1/{MOST_REPEATS} to "
            f"{HIGHEST_CODE_RATE}",
            names,
        )
    switch, found = math.ceil(min(least_for_graph_2(bits) / each, most + 1)), []
    for graph, low, high in (1, fewest, switch - 1), (2, max(fewest, switch), most):
        if low <= high:
            form = Format(graph, bits, unit, low, high, longest)
            usable = (
                n
                for n in range(low, high)
                if decodable(link, Block(np.array([n * unit]), bits, modulation))
            )
            found.append(form._replace(fewest=next(usable, high)))
    return found


def _of_grants(request: Request, link: Link) -> list[Format]:
    """With a payload, each MCS takes the PRBs that are too few for the one below it."""
    values, found = vars(request) | vars(link.code), list[Format]()
    sizes, lower = allocations(request.rbg_size, request.max_prbs), None
    for grant in first_attempts(values):
        if (lower and _same_but_padding(grant, lower)) or not decodable(link, grant):
            continue
        fewest = most = grant.prbs[0]
        if request.payload_bytes:
            wider = (n for n in reversed(sizes) if n < (found[-1].fewest if found else math.inf))
            allowed = (n for n in wider if replace(grant, prbs=(n,)).allowed)
            most = max(next(allowed, fewest), fewest)
        limits = fewest, most, request.max_prbs, request.rbg_size
        found.append(Format(grant.mcs, grant.bits, grant.prb_symbols, *limits))
        lower = grant
    if not found:
        raise no_first_attempt(values)
    return found[::-1]


def _same_but_padding(grant: Grant, lower: Grant) -> bool:
    """Whether a lower MCS carries the same bits in the same symbols, on the same graph."""
    lower = replace(lower, prbs=grant.prbs)
    same = grant.modulation == lower.modulation and grant.bits == lower.bits <= lower.tbs
    return same and grant.transport.block.graph == lower.transport.block.graph
