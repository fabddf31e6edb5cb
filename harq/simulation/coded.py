"""Packets played on the real code, on all cores.

The work is cut into shares that each have their own random stream, so the result does not depend
on the number of cores.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from harq.link.link import Link
from harq.link.plan import Plan
from harq.nr.block import CodeBlock, Indices, graph_for
from harq.nr.transport import TransportBlock
from harq.parameters.errors import InputError
from harq.parameters.request import Progress, Sampling
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.simulation.fading import draw_paths
from harq.simulation.multipath import SUBCARRIERS, draw_taps, snr_of_attempts

T = TypeVar("T")

#: Chosen: the work in one share, which then takes some hundredths of a second, and its fewest
#: packets, which fill the decoders' vector lanes.
SHARE_WORK, LEAST_SHARE = 600_000, 32
#: Measured: decoding one bit of a packet takes about as long as sending this many coded bits, and
#: drawing and counting a packet as long as decoding this many bits.
DECODING_COST, PACKET_COST = 30, 200
#: Chosen: the most coded bits in one attempt, which bounds the memory.
MOST_CODED_BITS = 2**22


def transport_of(link: Link, plan: Plan) -> TransportBlock:
    """The code blocks of a plan."""
    if plan.grant:
        return plan.grant.transport
    assert link.packet_bits
    assert plan.symbols is not None
    graph = graph_for(link.packet_bits, plan.symbols[0] * link.channel.alphabet.bits)
    return TransportBlock(CodeBlock(link.packet_bits, graph))


def bits_of(link: Link, plan: Plan) -> int:
    """The bits that the decoder must find: those of all code blocks, with their CRCs."""
    transport = transport_of(link, plan)
    return transport.code_blocks * transport.block.bits


def work_of(link: Link, plan: Plan) -> float:
    """What one packet costs, as the number of decoded bits that take as long."""
    assert plan.symbols is not None
    coded_bits = plan.symbols.sum() * link.channel.alphabet.bits
    return bits_of(link, plan) + coded_bits / DECODING_COST + PACKET_COST


def share_of(link: Link, plan: Plan) -> int:
    """The packets in one share."""
    return max(int(SHARE_WORK / work_of(link, plan)), LEAST_SHARE)


def player_for(combining: str, link: Link, plan: Plan) -> Callable[..., Indices]:
    """:meth:`Transceiver.play` for this plan and its paths, or the reason why there is none."""
    from harq.nr.transceiver import Transceiver

    assert link.code
    assert plan.symbols is not None
    channel, code, grant, symbols = link.channel, link.code, plan.grant, plan.symbols
    bits, each = bits_of(link, plan), int(channel.alphabet.bits)
    if (rate := bits / (int(symbols[0]) * each)) > HIGHEST_CODE_RATE:
        raise InputError(
            f"the first code rate is {rate:.4g} ({bits} bits in {symbols[0]} symbols of "
            f"{channel.modulation}), and code = nr-ldpc allows at most {HIGHEST_CODE_RATE}"
            + (": with its CRCs the block needs a lower MCS, or more PRBs" if grant else "")
        )
    if int(symbols.max()) * each > MOST_CODED_BITS:
        raise InputError(
            f"symbols = {symbols.max()} is not allowed for code = nr-ldpc: an attempt has at most "
            f"{MOST_CODED_BITS // each:,} symbols of {channel.modulation}"
        )
    transceiver = Transceiver(
        transport_of(link, plan),
        each,
        symbols.tolist(),
        code.versions(combining, len(symbols)),
        combining != "i",
        code.decoder,
        code.iterations,
    )
    if not grant or channel.multipath == "flat":
        return transceiver.play
    widths = [SUBCARRIERS * prbs for prbs in grant.prbs]
    return lambda taps, rng, **skipping: transceiver.play(
        snr_of_attempts(channel, taps, widths), rng, subcarriers=widths, **skipping
    )


def play_packets(combining: str, link: Link, plan: Plan, sampling: Sampling) -> Iterator[Indices]:
    """In batches: for each packet, the index of the attempt that decodes it, or K."""
    packets, each, player = (
        sampling.packets,
        share_of(link, plan),
        player_for(combining, link, plan),
    )
    assert packets
    draw = draw_paths if link.channel.multipath == "flat" else draw_taps

    def play(share: int, rng: np.random.Generator) -> Indices:
        return player(
            draw(link.channel, rng, min(each, packets - share * each), len(plan.rho)), rng
        )

    return in_shares(play, -(-packets // each), [sampling.seed], sampling.progress)


def in_shares(
    work: Callable[[int, np.random.Generator], T],
    shares: int,
    seeds: Sequence[int],
    progress: Progress | None = None,
) -> Iterator[T]:
    """The results of ``work`` for each share, in order."""
    workers, running = threads(), deque[Future[T]]()
    with ThreadPoolExecutor(workers) as pool:
        for share in range(shares):
            while len(running) < 2 * workers and (index := share + len(running)) < shares:
                stream = np.random.SeedSequence(seeds, spawn_key=[index])
                running.append(pool.submit(work, index, np.random.default_rng(stream)))
            yield running.popleft().result()
            if progress:
                progress("decoding", (share + 1) / shares)


def threads() -> int:
    """The cores that this process may use, or ``HARQ_THREADS``."""
    if text := os.environ.get("HARQ_THREADS"):
        if not text.isdigit() or int(text) < 1:
            raise InputError(f"HARQ_THREADS = {text!r} is not allowed: it must be 1 or more")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
