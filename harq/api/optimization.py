"""The best lengths for a link: the public function, and the choice of a solver."""

from harq.design import Design, announced
from harq.link.channel import Channel
from harq.link.feedback import Feedback
from harq.link.link import Link, NrLdpc
from harq.parameters.errors import InputError
from harq.parameters.request import Progress, Request
from harq.parameters.table import DEFAULTS, PARAMETERS, check_seed, names
from harq.search import lengths as search


def optimize(
    scheme: str,
    channel: Channel,
    K: int,
    *,
    max_outage: float | None = None,
    max_mean_attempts: float | None = None,
    max_first_failure: float | None = None,
    first_rate: float | None = None,
    max_symbols: int | None = None,
    packet_bits: int | None = None,
    granularity: int | None = None,
    feedback: Feedback | None = None,
    feedback_bits: float | None = None,
    code: NrLdpc | str | None = None,
    seed: int = 0,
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
        The fading channel.
    K
        The most attempts that a packet gets: 1 to 32, and to 16 for ``"vr-chase"`` and ``"ar-ir"``.
    max_outage
        The largest share of packets that may be lost: 1e-9 (``"vr-chase"``: 1e-6) to 1.
    max_mean_attempts
        The largest mean number of attempts.
    max_first_failure
        The largest probability that the first attempt fails, such as 0.1.
    first_rate
        The first attempt's rate 1/ρ_1, in bits per symbol. With ``packet_bits`` it gets the
        fewest whole blocks whose rate is at most this.
    max_symbols
        With ``packet_bits``, the most symbols in any one attempt.
    packet_bits
        Bits in a packet. If given, each attempt gets a whole number of symbols.
    granularity
        With ``packet_bits``, each attempt gets a multiple of this many symbols; 1 by default.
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
    values = Link.checked(channel, feedback, packet_bits, code).parameters
    if packet_bits is None and granularity is not None:
        raise InputError(f"granularity = {granularity!r} needs packet_bits, the size of a packet")
    for name in names("search", "limits"):
        omitted = given[name] is None and DEFAULTS[name] is not None
        values[name] = DEFAULTS[name] if omitted else PARAMETERS[name].check(given[name])
    return announced(solve(Request.of(values, check_seed(seed), progress)))


def solve(request: Request) -> Design:
    """The best design, from the solver for its kind of request."""
    if request.link.code:
        from harq.search.coded.loop import solve as solve_on_code

        return solve_on_code(request)
    if request.scheme.adaptive:
        from harq.search.adaptive.policies import solve as solve_policy

        return solve_policy(request)
    return search.solve(request)
