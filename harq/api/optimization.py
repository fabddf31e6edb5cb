"""The best plan for a link."""

from collections.abc import Mapping
from typing import Any

from harq.design import Design, announced
from harq.failure.door import model_for
from harq.link.feedback import Feedback
from harq.link.link import Link, NrLdpc
from harq.link.own_model import DEFAULT_SEED, OwnModel, seeded
from harq.parameters.carriers import warn_of_carrier
from harq.parameters.errors import InputError
from harq.parameters.request import Progress, Request, Sampling
from harq.parameters.support import check_support, normalised
from harq.parameters.table import DEFAULTS, PARAMETERS, check_seed, names
from harq.search import solver


def optimize(
    scheme: str,
    channel: Any,
    K: int,
    *,
    max_outage: float | None = None,
    max_mean_attempts: float | None = None,
    max_first_failure: float | None = None,
    deadline: int | None = None,
    max_late: float | None = None,
    first_rate: float | None = None,
    max_symbols: int | None = None,
    packet_bits: int | None = None,
    granularity: int | None = None,
    payload_bytes: int | None = None,
    first_prbs: int | None = None,
    max_prbs: int | None = None,
    rbg_size: int | None = None,
    feedback: Feedback | None = None,
    feedback_bits: float | None = None,
    code: NrLdpc | str | None = None,
    seed: int = DEFAULT_SEED,
    progress: Progress | None = None,
) -> Design:
    """Find the attempt lengths that maximise the throughput.

    Parameters
    ----------
    scheme
        ``"fr-i"``, ``"vr-i"``, ``"fr-chase"``, ``"vr-chase"``, ``"fr-ir"`` or ``"vr-ir"`` for the
        global maximum of the exact throughput at fixed or variable rate; ``"vr-ir-dp"`` for the
        paper's dynamic program, with exact metrics; ``"ar-ir"`` for lengths that the feedback
        chooses.
    channel
        A :class:`harq.Channel`, or your own model: a function from ``rho`` to f_1 … f_K. Its
        optimum is the best that a multi-start finds.
    K
        The most attempts that a packet gets: 1 to 32, and to 16 for ``"vr-chase"`` and ``"ar-ir"``.
    max_outage
        The largest share of packets that may be lost: 1e-9 (``"vr-chase"``: 1e-6) to 1.
    max_mean_attempts
        The largest mean number of attempts.
    max_first_failure
        The largest probability that the first attempt fails, such as 0.1.
    deadline, max_late
        At most the share ``max_late`` of packets is not delivered within ``deadline`` attempts.
    first_rate
        The first attempt's rate 1/ρ_1, in bits per symbol. With ``packet_bits`` it gets the
        fewest whole blocks whose rate is at most this.
    max_symbols
        With ``packet_bits``, the most symbols in any one attempt.
    packet_bits
        Bits in a packet. If given, each attempt gets a whole number of symbols.
    granularity
        With ``packet_bits``, each attempt gets a multiple of this many symbols; 1 by default.
    payload_bytes, first_prbs
        For a ``code`` with an MCS table: what the grant must carry, or else the PRBs of its first
        attempt.
    max_prbs, rbg_size
        The PRBs of the carrier, 273 by default. Those that the search chooses for an attempt are a
        multiple of ``rbg_size``, or the whole carrier.
    feedback, code, seed, progress
        As for :func:`harq.evaluate`.
    feedback_bits
        For ``"ar-ir"``: 1 to 4, or inf (the default). Other schemes ignore it.

    Raises
    ------
    InfeasibleError
        If no design meets the limits. It is a ``ValueError``, and names them.
    ValueError
        If an argument is out of range or not supported, or a limit cannot be verified.
    """
    given = locals()
    link = Link.checked(seeded(channel, seed), feedback, packet_bits, code)
    if packet_bits is None and granularity is not None and not (link.code and link.code.mcs_table):
        raise InputError(f"granularity = {granularity!r} needs packet_bits, the size of a packet")
    values = link.parameters
    for name in names("search", "limits"):
        omitted = given[name] is None and DEFAULTS[name] is not None
        values[name] = DEFAULTS[name] if omitted else PARAMETERS[name].check(given[name])
    return announced(solve(values, link.model, Sampling(check_seed(seed), progress)))


def solve(
    values: Mapping[str, Any], model: OwnModel | None = None, sampling: Sampling = Sampling()
) -> Design:
    """The best design for these parameters, by their flat names, and perhaps a user's model."""
    check_support(values, model)
    asked, values = values, values if model else normalised(values)
    request = Request.of(values, sampling)
    scheme = request.scheme
    link = Link.of(values, model).offering({**values, "combining": scheme.combining})
    solution = solver.solve(request, link.protocol, model_for(scheme.combining, link))
    bits = request.feedback_bits if scheme.adaptive else None
    design = Design.of(scheme.combining, link, solution, scheme=scheme.name, feedback_bits=bits)
    if design.prbs:
        warn_of_carrier(asked, max(design.prbs))
    return design
