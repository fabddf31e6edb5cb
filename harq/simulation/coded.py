"""Packets played on the real code, on all cores.

The work is cut into shares that each have their own random stream, so the result does not depend
on the number of cores.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from harq.link.link import Link, NrLdpc
from harq.link.plan import Coded
from harq.nr.block import Indices
from harq.nr.transceiver import Transceiver
from harq.parameters.errors import InputError
from harq.parameters.request import Progress, Sampling
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.simulation.fading import draw_paths
from harq.simulation.multipath import SUBCARRIERS, DelayLine, needs_taps

T = TypeVar("T")

#: Chosen: the work in one share, which then takes some hundredths of a second, and its fewest
#: packets, which fill the decoders' vector lanes.
SHARE_WORK, LEAST_SHARE = 600_000, 32
#: Measured: decoding one bit of a packet takes about as long as sending this many coded bits, and
#: drawing and counting a packet as long as decoding this many bits.
DECODING_COST, PACKET_COST = 30, 200
#: Chosen: the most coded bits in one attempt, which bounds the memory.
MOST_CODED_BITS = 2**22
#: Chosen: an SNR at which no symbol of 1024-QAM is ever mistaken.
NOISELESS = 1e6
#: Measured: below this code rate, a first attempt always gives the decoder a check to start from.
SAFE_RATE = 0.75


def work_of(plan: Coded) -> float:
    """What one packet costs, as the number of decoded bits that take as long."""
    return plan.transport.bits + plan.coded_bits.sum() / DECODING_COST + PACKET_COST


def share_of(plan: Coded) -> int:
    """The packets in one share."""
    return max(int(SHARE_WORK / work_of(plan)), LEAST_SHARE)


def transceiver_for(combining: str, code: NrLdpc, plan: Coded) -> Transceiver:
    """The sender and the receiver of this plan, or the reason why there are none."""
    symbols = plan.symbols
    if plan.code_rate > HIGHEST_CODE_RATE:
        raise InputError(
            f"the first code rate is {plan.code_rate:.4g} ({plan.transport.bits} bits in "
            f"{symbols[0]} symbols of {plan.modulation}), and code = nr-ldpc allows at most "
            f"{HIGHEST_CODE_RATE}"
            + (": with its CRCs the block needs a lower MCS, or more PRBs" if plan.prbs else "")
        )
    if symbols.max() > (most := MOST_CODED_BITS // plan.bits_per_symbol):
        raise InputError(
            f"symbols = {symbols.max()} is not allowed for code = nr-ldpc: an attempt has at most "
            f"{most:,} symbols of {plan.modulation}"
        )
    return Transceiver(
        plan.transport,
        plan.bits_per_symbol,
        symbols.tolist(),
        code.versions(combining, len(symbols)),
        combining != "i",
        code.decoder,
        code.iterations,
    )


def decodable(link: Link, plan: Coded) -> bool:
    """Whether a first attempt is allowed, and decodes without noise.

    Near the highest code rate, the bits that are never sent can leave the decoder with no check
    to start from. No SNR helps then, which the surrogate cannot know.
    """
    assert link.code
    rate = max(plan.code_rate, plan.transport.block.lowest_rate)
    if not SAFE_RATE < rate <= HIGHEST_CODE_RATE:
        return rate <= SAFE_RATE
    noiseless, rng = np.full((1, len(plan.rho)), NOISELESS), np.random.default_rng(0)
    return not transceiver_for("i", link.code, plan).play(noiseless, rng)[0]


def player_for(combining: str, link: Link, plan: Coded) -> Callable[..., Indices]:
    """:meth:`Transceiver.play` for this plan, on the fading paths that its channel has."""
    assert link.code
    transceiver = transceiver_for(combining, link.code, plan)
    channel, layers = link.channel, plan.transport.layers
    if not (needs_taps(channel, layers) or link.feedback.cqi_period_ms):
        return transceiver.play
    line, widths = DelayLine(channel, layers), [SUBCARRIERS * prbs for prbs in plan.prbs]
    return lambda taps, rng, **skipping: transceiver.play(
        line.sinr_of_attempts(taps, widths),
        rng,
        subcarriers=[layers * width for width in widths],
        **skipping,
    )


def play_packets(combining: str, link: Link, plan: Coded, sampling: Sampling) -> Iterator[Indices]:
    """In batches: for each packet, the index of the attempt that decodes it, or K."""
    packets, each, player = sampling.packets, share_of(plan), player_for(combining, link, plan)
    assert packets
    channel, layers = link.channel, plan.transport.layers
    taps = needs_taps(channel, layers)
    draw = DelayLine(channel, layers).draw if taps else partial(draw_paths, channel)

    def play(share: int, rng: np.random.Generator) -> Indices:
        return player(draw(rng, min(each, packets - share * each), len(plan.rho)), rng)

    return in_shares(play, range(-(-packets // each)), [sampling.seed], sampling.progress)


def in_shares(
    work: Callable[[int, np.random.Generator], T],
    shares: range,
    seeds: Sequence[int],
    progress: Progress | None = None,
) -> Iterator[T]:
    """The results of ``work`` for each share, in order."""
    workers, running = threads(), deque[Future[T]]()
    with ThreadPoolExecutor(workers) as pool:
        for share in shares:
            while len(running) < 2 * workers and (index := share + len(running)) < shares.stop:
                stream = np.random.SeedSequence(seeds, spawn_key=[index])
                running.append(pool.submit(work, index, np.random.default_rng(stream)))
            yield running.popleft().result()
            if progress:
                progress("decoding", (share + 1) / shares.stop)


def threads() -> int:
    """The cores that this process may use, or ``HARQ_THREADS``."""
    if text := os.environ.get("HARQ_THREADS"):
        if not text.isdigit() or int(text) < 1:
            raise InputError(f"HARQ_THREADS = {text!r} is not allowed: it must be 1 or more")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
