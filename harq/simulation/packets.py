"""The protocol played packet by packet, with confidence intervals."""

import numpy as np
from numpy.typing import ArrayLike

from harq.link.channel import Channel
from harq.link.feedback import Feedback
from harq.link.lengths import check_lengths
from harq.link.link import Link, NrLdpc
from harq.link.policy import Policy
from harq.parameters.errors import InputError, check_choice
from harq.parameters.request import Progress
from harq.parameters.support import check_support
from harq.parameters.table import COMBININGS, CONFIDENCE, COUNT, check_seed
from harq.simulation.fading import source
from harq.simulation.receiver import Receiver
from harq.simulation.tally import Tally, Trial

#: Packets in flight at once, which bounds the memory.
BATCH = 1 << 15
#: The packets sent if no number is given: with an ideal code, and with a real one.
PACKETS, CODED_PACKETS = 1_000_000, 50_000


def simulate(
    combining: str,
    channel: Channel,
    rho: ArrayLike | None = None,
    *,
    symbols: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    policy: Policy | None = None,
    packet_bits: int | None = None,
    feedback: Feedback | None = None,
    code: NrLdpc | str | None = None,
    packets: int | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    progress: Progress | None = None,
) -> Trial:
    """Estimate a design's metrics by sending packets over random SNRs.

    Parameters
    ----------
    combining, channel, rho, symbols, rate, packet_bits, feedback, code, progress
        As for :func:`harq.evaluate`.
    policy
        Instead of lengths, the policy of an ``ar-ir`` design.
    packets
        How many packets to send: a million by default, and 50,000 on a real code. Memory does not
        grow with it.
    seed
        The same seed gives the same result.
    confidence
        The probability that each interval covers the true value.
    """
    combining = check_choice("combining", combining, COMBININGS)
    link, seed = Link.checked(channel, feedback, packet_bits, code), check_seed(seed)
    check_support(link.parameters, exact=False)
    if policy is None:
        lengths, whole = check_lengths(link, rho, symbols, rate)
    elif any(form is not None for form in (rho, symbols, rate)):
        raise InputError("a policy has its own lengths: leave out rho, symbols and rate")
    else:
        check_policy(policy, combining, link)
        lengths = np.array([max(row) for row in policy.rho])
    default = CODED_PACKETS if link.code else PACKETS
    packets = default if packets is None else COUNT.check("packets", packets)
    confidence = CONFIDENCE.check("confidence", confidence)

    rng = np.random.default_rng(seed)
    tally = Tally(link, lengths, rng)
    if link.code:
        from harq.simulation.coded import play_packets

        assert whole is not None
        for decoded_at in play_packets(combining, link, whole, packets, seed, progress):
            tally.add(decoded_at, lengths)
    else:
        receiver = Receiver(combining, channel, lengths, policy)
        for sent in range(0, packets, BATCH):
            count = min(BATCH, packets - sent)
            tally.add(*receiver.play(count, source(channel, rng, count, len(lengths))))
    return tally.trial(confidence)


def check_policy(policy: object, combining: str, link: Link) -> None:
    """Refuse what a policy cannot be played on. Unlike its design, its play may be correlated."""
    if not isinstance(policy, Policy):
        raise InputError(f"policy = {policy!r} is not allowed: it must be a harq.Policy")
    if combining != "ir":
        raise InputError(f"combining = {combining!r} is not allowed with a policy: it must be ir")
    check_support(link.parameters | {"scheme": "ar-ir", "correlation": 0.0})
