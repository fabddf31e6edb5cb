"""The designs that the 5G code allows for a request: one code block, or a grant."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from harq.failure.testbed import Candidate, Format
from harq.link.grant import Grant
from harq.link.link import Link
from harq.link.plan import Block, Coded
from harq.nr.block import least_for_graph_2
from harq.nr.transport import MCS_TABLES
from harq.parameters.errors import InfeasibleError, InputError
from harq.parameters.notation import spelling
from harq.parameters.request import Request
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.simulation.coded import MOST_CODED_BITS, player_for

#: Chosen: an attempt has at most this many coded bits for each bit of the packet.
MOST_REPEATS = 256
#: Chosen: an SNR at which no symbol of 1024-QAM is ever mistaken.
NOISELESS = 1e6
#: Measured: below this code rate, a first attempt always gives the decoder a check to start from.
SAFE_RATE = 0.75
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
        return _grant(request, link, form.choice, counts)
    return Block(np.array(counts) * form.unit, form.bits, link.channel.modulation)


def _of_blocks(request: Request, link: Link) -> list[Format]:
    assert link.packet_bits
    bits, unit, limits = link.packet_bits, request.granularity, request.limits
    each = unit * link.channel.alphabet.bits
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
            usable = (n for n in range(low, high) if _usable(request, link, Candidate(form, (n,))))
            found.append(form._replace(fewest=next(usable, high)))
    return found


def _of_grants(request: Request, link: Link) -> list[Format]:
    """With a payload, each MCS takes the PRBs that are too few for the one below it."""
    assert link.code
    assert link.code.mcs_table
    found, longest = list[Format](), request.max_prbs
    for mcs in range(len(MCS_TABLES[link.code.mcs_table])):
        fewest = most = request.first_prbs or _fewest_prbs(request, link, mcs)
        if fewest > longest:
            continue
        grant = _grant(request, link, mcs, (fewest,))
        if request.payload_bytes:
            most = max(found[-1].fewest - 1, fewest) if found else longest
        form = Format(mcs, grant.bits, grant.prb_symbols, fewest, most, longest)
        if found and _same_but_padding(grant, _grant(request, link, found[-1].choice, (fewest,))):
            continue
        if _usable(request, link, Candidate(form, (fewest,))):
            found.append(form)
    if found:
        return found[::-1]
    if request.first_prbs:
        raise InfeasibleError(
            f"first_prbs = {request.first_prbs} cannot be met: with its CRC, even the smallest "
            f"transport block needs more PRBs of {link.code.prb_symbols} symbols",
            ["first_prbs"],
        )
    raise InfeasibleError(
        f"max_prbs = {longest} cannot be met: no MCS of table {link.code.mcs_table} carries "
        f"payload_bytes = {request.payload_bytes} on so few",
        ["max_prbs", "payload_bytes"],
    )


def _grant(request: Request, link: Link, mcs: int, prbs: tuple[int, ...]) -> Grant:
    return Grant.of(mcs, prbs, vars(request) | vars(link.code))


def _fewest_prbs(request: Request, link: Link, mcs: int) -> int:
    """The fewest PRBs that carry the payload at a code rate that is allowed; or one too many."""

    def carry(prbs: int) -> bool:
        return fits(prbs) and _grant(request, link, mcs, (prbs,)).code_rate <= HIGHEST_CODE_RATE

    def fits(prbs: int) -> bool:
        grant = _grant(request, link, mcs, (prbs,))
        return grant.tbs >= grant.bits

    counts = range(1, request.max_prbs + 1)
    return next(filter(carry, counts[bisect_left(counts, True, key=fits) :]), counts.stop)


def _same_but_padding(grant: Grant, lower: Grant) -> bool:
    """Whether a lower MCS carries the same bits in the same symbols, on the same graph."""
    same = grant.modulation == lower.modulation and grant.bits == lower.bits <= lower.tbs
    return same and grant.transport.block.graph == lower.transport.block.graph


def _usable(request: Request, link: Link, candidate: Candidate) -> bool:
    """Whether a first attempt is allowed, and decodes without noise.

    Near the highest code rate, the bits that are never sent can leave the decoder with no check
    to start from. No SNR helps then, which the surrogate cannot know.
    """
    plan = plan_of(request, link, candidate)
    if not SAFE_RATE < plan.code_rate <= HIGHEST_CODE_RATE:
        return plan.code_rate <= SAFE_RATE
    link = replace(link, channel=replace(link.channel, multipath="flat"))
    return not player_for("i", link, plan)(np.full((1, 1), NOISELESS), np.random.default_rng(0))[0]
