"""What given lengths achieve."""

from numpy.typing import ArrayLike

from harq.design import Design, announced, design_from
from harq.failure.exact import resolve
from harq.link.channel import Channel
from harq.link.feedback import Feedback
from harq.link.lengths import check_lengths
from harq.link.link import Link, NrLdpc
from harq.parameters.errors import InputError, check_choice
from harq.parameters.request import Progress
from harq.parameters.support import check_support
from harq.parameters.table import COMBININGS, COUNT, check_seed


def evaluate(
    combining: str,
    channel: Channel,
    rho: ArrayLike | None = None,
    *,
    symbols: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    packet_bits: int | None = None,
    feedback: Feedback | None = None,
    code: NrLdpc | str | None = None,
    packets: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Design:
    """Compute the failure probabilities and metrics of given attempt lengths.

    Parameters
    ----------
    combining
        ``"i"`` (type I), ``"chase"`` or ``"ir"`` (incremental redundancy).
    channel
        The fading channel.
    rho
        Redundancy ρ_k of each attempt, in symbols per bit: 1 to 32 values, the first positive.
        A later one may be 0; it then changes nothing, but counts as an attempt.
    symbols, rate
        Instead of ``rho``: each attempt's symbols (with ``packet_bits``), or its bits per symbol.
    packet_bits
        Bits in a packet.
    feedback
        The errors and the cost of the signalling; none by default.
    code
        A :class:`harq.NrLdpc` or ``"nr-ldpc"``. By default the code is ideal.
    packets, seed, progress
        For a real code: about how many packets to decode, the seed of their noise and fading,
        and a function that is told the current stage and the share done.

    Warns
    -----
    AccuracyWarning
        If the estimated error exceeds the documented target.
    """
    combining = check_choice("combining", combining, COMBININGS)
    link, seed = Link.checked(channel, feedback, packet_bits, code), check_seed(seed)
    check_support(link.parameters)
    lengths, whole = check_lengths(link, rho, symbols, rate)
    if link.code:
        from harq.simulation.estimate import affordable, design_of, measure

        assert whole is not None
        count = affordable(link, whole) if packets is None else COUNT.check("packets", packets)
        endings = measure(combining, link, whole, count, [seed], progress)
        return design_of(combining, link, whole, endings)
    if packets is not None:
        raise InputError(
            "packets needs code = nr-ldpc: an ideal code is evaluated without sampling"
        )
    resolved = resolve(combining, channel, lengths)
    return announced(design_from(combining, link, lengths, resolved, symbols=whole))
