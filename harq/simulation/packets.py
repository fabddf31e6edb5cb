"""The protocol played packet by packet, with confidence intervals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harq.design import warn_of_target
from harq.link.channel import Channel
from harq.link.feedback import Feedback
from harq.link.given import check_arguments
from harq.link.link import Link, NrLdpc
from harq.link.own_model import DEFAULT_SEED
from harq.link.plan import Coded, Plan
from harq.link.policy import Policy
from harq.link.rule import Rule
from harq.numerics.arrays import Floats
from harq.parameters.request import Progress, Sampling
from harq.parameters.table import CONFIDENCE, PACKETS, check_seed
from harq.simulation.fading import source
from harq.simulation.receiver import Receiver
from harq.simulation.tally import Tally, Trial

#: Packets in flight at once, which bounds the memory.
BATCH = 1 << 15
#: The packets sent if no number is given: with an ideal code, and with a real one.
IDEAL_PACKETS, CODED_PACKETS = 1_000_000, 50_000


def simulate(
    combining: str,
    channel: Any,
    rho: Any = None,
    *,
    symbols: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    policy: Policy | None = None,
    mcs: int | None = None,
    prbs: ArrayLike | None = None,
    target_bler: float | str | None = None,
    retx_sizes: ArrayLike | None = None,
    payload_bytes: int | None = None,
    first_prbs: int | None = None,
    max_prbs: int | None = None,
    rbg_size: int | None = None,
    packet_bits: int | None = None,
    feedback: Feedback | None = None,
    code: NrLdpc | str | None = None,
    packets: int | None = None,
    seed: int = DEFAULT_SEED,
    confidence: float = 0.95,
    progress: Progress | None = None,
) -> Trial:
    """Estimate a design's metrics by sending packets over random SNRs.

    The arguments are those of :func:`harq.evaluate`, and these.

    Parameters
    ----------
    packets
        How many packets to send, up to 1e10: a million by default, and 50,000 on a real code.
        A rule gets as many as make its throughput good to 1%. Memory does not grow with it.
    seed
        The same seed gives the same result.
    confidence
        The probability that each interval covers the true value.
    """
    combining, link, plan = check_arguments(locals(), exact=False)
    seed = check_seed(seed)
    asked = None if packets is None else PACKETS.check("packets", packets)
    packets = asked or (CODED_PACKETS if link.code else IDEAL_PACKETS)
    confidence = CONFIDENCE.check("confidence", confidence)

    if isinstance(plan, Rule):
        from harq.simulation.closed_loop import simulate_rule

        trial = simulate_rule(combining, link, plan, Sampling(seed, progress, asked), confidence)
        warn_of_target(trial, stacklevel=3)
        return trial
    rng = np.random.default_rng(seed)
    tally = Tally(link.protocol_for(plan), plan, rng)
    if isinstance(plan, Coded):
        from harq.simulation.coded import play_packets

        for decoded_at in play_packets(combining, link, plan, Sampling(seed, progress, packets)):
            tally.add(decoded_at, plan.rho)
    else:
        for played in _batches(combining, link, plan, packets, rng):
            tally.add(*played)
    return tally.trial(confidence)


def _batches(
    combining: str, link: Link, plan: Plan, packets: int, rng: np.random.Generator
) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """For each batch, the attempt that decodes each packet, and the lengths."""
    channel, size = link.channel, len(plan.rho)
    counts = (min(BATCH, packets - sent) for sent in range(0, packets, BATCH))
    if isinstance(channel, Channel):
        receiver = Receiver(combining, channel, plan.rho, plan.fields.get("policy"))
        return (receiver.play(count, source(channel, rng, count, size)) for count in counts)
    # A user's model says how often packets decode, which leaves only the feedback to be played.
    failure = channel.failure(plan.rho)
    return (((rng.random((count, 1)) < failure).sum(axis=1), plan.rho) for count in counts)
