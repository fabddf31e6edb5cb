"""The table of schemes: what each is, how it is found, and which parameters it works with."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from harq.parameters.errors import Range


@dataclass(frozen=True)
class Scheme:
    """One row of the table.

    Attributes
    ----------
    search
        The name of a function in ``search.lengths.SEARCHES``, or ``"adaptive"``. A name, so
        that this table can be read without loading the numerical code.
    exact
        Whether it maximises the exact throughput, not an approximation of it.
    default
        Whether a grid that names no scheme has it.
    unsupported
        The parameters that must stay at their defaults, each with the reason.
    ranges
        The parameters whose range is narrower than in the table of parameters.
    """

    name: str
    combining: str
    search: str
    _: KW_ONLY
    exact: bool = True
    default: bool = False
    unsupported: Mapping[str, str] = field(default_factory=dict, compare=False)
    ranges: Mapping[str, Range] = field(default_factory=dict, compare=False)

    @property
    def baseline(self) -> str:
        """The fixed-rate scheme with the same combining."""
        return f"fr-{self.combining}"

    @property
    def fixed(self) -> bool:
        """Whether all attempts have one length."""
        return self.search == "fixed_rate"

    @property
    def takes_own_model(self) -> bool:
        """Whether it needs nothing but the failures of given lengths."""
        return self.exact and not self.adaptive

    @property
    def adaptive(self) -> bool:
        """Whether the feedback chooses each length."""
        return self.search == "adaptive"


_LIMITS = ("max_outage", "max_mean_attempts", "max_symbols", "first_rate", "max_first_failure")
_DEADLINE = ("deadline", "max_late")
_REAL_LINK = (
    *("correlation", "missed_nack", "missed_ack", "control_symbols", "code"),
    *("snr_error_db", "fading", "mcs_table"),
)
_NO_GRANT = {"mcs_table": "a 5G grant is sent with incremental redundancy"}
_IDEAL_CODE = dict.fromkeys(("code", "mcs_table"), "it has no search on the real code")
_KNOWN_SUMS = {"fading": "it needs the law of a sum of SNRs"}

SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("fr-i", "i", "fixed_rate", default=True, unsupported=_NO_GRANT),
        Scheme("vr-i", "i", "variable_type_i", unsupported=_IDEAL_CODE),
        Scheme(
            "fr-chase", "chase", "fixed_rate", default=True, unsupported=_NO_GRANT | _KNOWN_SUMS
        ),
        Scheme(
            "vr-chase",
            "chase",
            "by_ordering",
            default=True,
            unsupported=_IDEAL_CODE
            | _KNOWN_SUMS
            | {"correlation": "no exact method is known for it"},
            # It costs more, and is resolved less finely, than the other schemes.
            ranges={"K": Range(1, 16, whole=True), "max_outage": Range(1e-6, 1)},
        ),
        Scheme("fr-ir", "ir", "fixed_rate", default=True),
        Scheme("vr-ir", "ir", "by_opening", default=True),
        Scheme(
            "vr-ir-dp",
            "ir",
            "dynamic_program",
            exact=False,
            unsupported=dict.fromkeys(
                _LIMITS + _DEADLINE, "the paper's dynamic program takes no constraint"
            )
            | dict.fromkeys(_REAL_LINK, "the paper's dynamic program knows only the paper's link"),
        ),
        Scheme(
            "ar-ir",
            "ir",
            "adaptive",
            unsupported=_IDEAL_CODE
            | {"max_mean_attempts": "no price on attempts leads its recursion to every such limit"}
            | dict.fromkeys(_DEADLINE, "its recursion has a price for the outage alone")
            | dict.fromkeys(
                ("correlation", "snr_error_db"), "its recursion needs independent attempts"
            )
            | {"fading": "the cells of its recursion are made for the built-in laws"}
            | dict.fromkeys(("missed_nack", "missed_ack"), "it needs error-free feedback"),
            ranges={"K": Range(1, 16, whole=True)},
        ),
    )
}
