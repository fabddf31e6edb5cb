"""What a given plan achieves."""

from typing import Any

from numpy.typing import ArrayLike

from harq.design import Design, announced
from harq.failure.door import model_for
from harq.link.feedback import Feedback
from harq.link.given import check_arguments
from harq.link.link import NrLdpc
from harq.link.own_model import DEFAULT_SEED
from harq.link.policy import Policy
from harq.parameters.request import Progress, Sampling
from harq.parameters.table import PACKETS, check_seed


def evaluate(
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
    progress: Progress | None = None,
) -> Design:
    """Compute the failures and metrics of given lengths, a policy, a grant or a rule.

    Parameters
    ----------
    combining
        ``"i"`` (type I), ``"chase"`` or ``"ir"`` (incremental redundancy).
    channel
        A :class:`harq.Channel`, or your own model: a function from ``rho`` to f_1 … f_K.
    rho
        Redundancy ρ_k of each attempt, in symbols per bit: 1 to 32 values, the first positive.
        A later one may be 0; it then changes nothing, and counts as an attempt only if another
        follows. Or a :class:`harq.Design`, whose plan is played on this link.
        It keeps its size of packets and the settings of its code, unless you give others.
    symbols, rate
        Instead of ``rho``: each attempt's symbols (with ``packet_bits``), or its bits per symbol.
    policy
        Instead of lengths, the policy of an ``ar-ir`` design.
    mcs, prbs, payload_bytes
        Instead of lengths, a 5G grant: its MCS, in table 1 unless ``code`` names another; each
        attempt's PRBs; and the bytes that the throughput counts, by default the whole block.
    target_bler, retx_sizes, first_prbs
        Instead of lengths, a rule for a scheduler whose ``feedback`` has channel reports: the share
        of first attempts that its outer loop lets fail, and each retransmission's PRBs as a
        fraction of the first attempt's. That has ``first_prbs``, or carries ``payload_bytes``.
    max_prbs, rbg_size
        The PRBs of the carrier, which also size a limited buffer; and those in one of its groups.
        A grant that is wider than the carrier is refused, and one that splits a group gets a
        warning.
    packet_bits
        Bits in a packet.
    feedback
        The errors and the cost of the signalling; none by default.
    code
        A :class:`harq.NrLdpc` or ``"nr-ldpc"``. By default the code is ideal.
    packets, seed, progress
        For a real code: about how many packets to decode, the seed of their noise and fading,
        and a function that is told the current stage and the share done. A seed that you give also
        goes to a model of your own that has a parameter ``seed``.

    Warns
    -----
    AccuracyWarning
        If the estimated error exceeds the documented target.
    """
    combining, link, plan = check_arguments(locals())
    count = None if packets is None else PACKETS.check("packets", packets)
    sampling = Sampling(check_seed(seed), progress, count)
    solution = model_for(combining, link).assess(plan, link.protocol_for(plan), sampling)
    return announced(Design.of(combining, link, solution))
