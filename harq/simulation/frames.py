"""The protocol played frame by frame, as in the paper's Fig. 1.

A frame has a fixed length and one SNR. Retransmissions go first, oldest first; new packets fill
the rest; what is too short for one more is lost. Packets that share all their frames share
their fate, so they are followed as one run of consecutive packets.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harq.link.channel import Channel, check_independent
from harq.link.given import check_rho
from harq.numerics.arrays import Floats
from harq.parameters.errors import Range, check_choice
from harq.parameters.table import COMBININGS, COUNT, check_seed
from harq.simulation.fading import draw_snr
from harq.simulation.intervals import ratio_of_batches
from harq.simulation.receiver import Receiver

#: The run is cut into this many stretches, whose scatter gives the confidence interval.
STRETCHES = 30
#: The schedule of only this many frames is kept, which bounds the memory.
RECORDED = 100


class Placement(NamedTuple):
    """Sub-codewords side by side, for ``packets`` packets: ``packet``, ``packet`` + 1, …

    Frames, packets and attempts count from 1; ``start`` is in the units of ρ.
    """

    frame: int
    start: float
    packet: int
    packets: int
    attempt: int
    decoded: bool


@dataclass(frozen=True, kw_only=True)
class FrameTrial:
    """The result of :func:`harq.simulate_frames`.

    Attributes
    ----------
    throughput, throughput_interval
        Delivered bits per symbol of the frames, unused ones included, with a 95% interval from
        batch means. That needs some thousands of frames to be trustworthy.
    lost_space
        The share of the frames' symbols that was left empty.
    schedule
        What went where in the first 100 frames.
    """

    frames: int
    throughput: float
    throughput_interval: tuple[float, float]
    lost_space: float
    schedule: tuple[Placement, ...]


class _Run(NamedTuple):
    packet: int
    size: int
    attempt: int
    memory: Floats


def simulate_frames(
    combining: str,
    channel: Channel,
    rho: ArrayLike,
    *,
    frame_length: float,
    frames: int = 10_000,
    seed: int = 0,
) -> FrameTrial:
    """Pack sub-codewords into frames of fixed length, and measure what that costs.

    Parameters
    ----------
    combining, channel, rho
        As for :func:`harq.evaluate`.
    frame_length
        Symbols in a frame over bits in a packet, the units of ρ; at least the longest attempt.
    frames
        How many frames to send.
    seed
        The same seed gives the same result.
    """
    combining, lengths = check_choice("combining", combining, COMBININGS), check_rho(rho)
    check_independent(channel, "the frame simulator")
    fits = ", so that the longest attempt fits"
    room = Range(float(lengths.max())).check("frame_length", frame_length, fits)
    frames = COUNT.check("frames", frames)
    rng, receiver = np.random.default_rng(check_seed(seed)), Receiver(combining, channel, lengths)

    waiting: deque[_Run] = deque()
    schedule: list[Placement] = []
    stretches = min(STRETCHES, frames)
    delivered, sent = np.zeros(stretches), np.zeros(stretches)
    next_packet, empty = 1, 0.0
    for frame in range(frames):
        runs, free = _retransmissions(waiting, lengths, room)
        if new := _fitting(free, lengths[0]):
            runs.append(_Run(next_packet, new, 0, receiver.empty(1)))
            next_packet, free = next_packet + new, free - new * lengths[0]
        empty += max(free, 0.0)
        snr, start, stretch = draw_snr(channel, rng, 1), 0.0, frame * stretches // frames
        sent[stretch] += room
        for run in runs:
            decoded = bool(receiver.receive(run.memory, lengths[run.attempt], snr)[0])
            delivered[stretch] += decoded * run.size
            if not decoded and run.attempt + 1 < len(lengths):
                waiting.append(run._replace(attempt=run.attempt + 1))
            if frame < RECORDED:
                schedule.append(
                    Placement(frame + 1, start, run.packet, run.size, run.attempt + 1, decoded)
                )
            start += float(run.size * lengths[run.attempt])

    throughput, interval = ratio_of_batches(delivered, sent, 0.95)
    return FrameTrial(
        frames=frames,
        throughput=throughput,
        throughput_interval=interval,
        lost_space=float(empty / sent.sum()),
        schedule=tuple(schedule),
    )


def _retransmissions(
    waiting: deque[_Run], lengths: Floats, free: float
) -> tuple[list[_Run], float]:
    """Take from ``waiting`` what fits in a frame; return it with the space that is left."""
    runs = []
    for _ in range(len(waiting)):
        run = waiting.popleft()
        length = lengths[run.attempt]
        size = min(run.size, _fitting(free, length)) if length else run.size
        if size:
            runs.append(run._replace(size=size, memory=run.memory.copy()))
            free -= size * length
        if size < run.size:
            waiting.append(run._replace(packet=run.packet + size, size=run.size - size))
    return runs, free


def _fitting(space: float, length: float) -> int:
    """How many sub-codewords fit, forgiving the rounding in a frame of exactly n of them."""
    return max(int(space / length + 1e-9), 0)
