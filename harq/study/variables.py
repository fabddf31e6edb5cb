"""The table of the dataset's variables."""

from typing import NamedTuple


class Variable(NamedTuple):
    """A variable of the dataset. Units follow UDUNITS, where a symbol is a plain count.

    ``dims`` follow those of the point. A dataset has it if the grid has all that it ``needs``.
    """

    long_name: str
    units: str
    dims: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


_EACH, _LEVELS, _ENDS = ("attempt",), ("attempt", "level"), ("bound",)
_NOMINAL, _SAMPLED, _GRANT, _RULE = ("impairment",), ("code",), ("grant",), ("rule",)
# fmt: off
VARIABLES = {
    "throughput": Variable("throughput, in delivered bits per symbol", "bit"),
    "residual_throughput": Variable("residual throughput, 1 - throughput/capacity", "1"),
    "outage": Variable("probability that a packet is lost", "1"),
    "mean_attempts": Variable("mean number of attempts", "1"),
    "throughput_error": Variable("estimated absolute error of the throughput", "bit"),
    "accurate": Variable("whether the estimated errors meet the documented target", "1"),
    "capacity": Variable("ergodic mutual information, in bits per symbol", "bit"),
    "rho": Variable("redundancy, in symbols per bit", "bit-1", _EACH),
    "rho_normalized": Variable("normalised redundancy, rho times capacity", "1", _EACH),
    "rate": Variable("rate of the attempt, in bits per symbol", "bit", _EACH),
    "failure": Variable("probability of being undecoded after the attempt", "1", _EACH),
    "failure_error": Variable("estimated absolute error of the failure probability", "1", _EACH),
    "feasible": Variable("whether a design meets the limits", "1"),
    "symbols": Variable("symbols in the attempt", "1", _EACH, ("symbols",)),
    "nominal_throughput":
        Variable("throughput here of the design for the paper's link", "bit", (), _NOMINAL),
    "nominal_outage": Variable("outage here of the design for the paper's link", "1", (), _NOMINAL),
    "throughput_interval": Variable("95% interval of the throughput", "bit", _ENDS, _SAMPLED),
    "outage_interval": Variable("95% interval of the outage", "1", _ENDS, _SAMPLED),
    "mean_attempts_interval": Variable("95% interval of the mean attempts", "1", _ENDS, _SAMPLED),
    "failure_interval": Variable("95% interval of the failure", "1", _EACH + _ENDS, _SAMPLED),
    "policy_threshold":
        Variable("most missing information of the level, per bit", "1", _LEVELS, ("policy",)),
    "policy_rho": Variable("redundancy that the level asks for", "bit-1", _LEVELS, ("policy",)),
    "policy_symbols":
        Variable("symbols that the level asks for", "1", _LEVELS, ("policy", "symbols")),
    "resolved": Variable("whether it is known if a design meets the limits", "1"),
    "late": Variable("share of packets not delivered by the attempt", "1", _EACH, ("deadline",)),
    "late_interval":
        Variable("95% interval of the late share", "1", _EACH + _ENDS, ("deadline", "code")),
    "mcs": Variable("MCS index", "1", (), _GRANT),
    "bits_per_symbol": Variable("coded bits in a symbol of the MCS", "bit", (), _GRANT),
    "tbs": Variable("transport block size", "bit", (), _GRANT),
    "code_blocks": Variable("code blocks in the transport block", "1", (), _GRANT),
    "base_graph": Variable("base graph of the LDPC code", "1", (), _GRANT),
    "prbs": Variable("PRBs in the attempt", "1", _EACH, _GRANT),
    "redundancy_version": Variable("redundancy version of the attempt", "1", _EACH, _GRANT),
    "mcs_field": Variable("MCS field of the attempt", "1", _EACH, _GRANT),
    "target_bler": Variable("target BLER of the outer loop", "1", (), _RULE),
    "target_reached": Variable("whether the outer loop reaches its target", "1", (), _RULE),
    "retx_sizes": Variable("PRBs as a fraction of the first attempt's", "1", _EACH, _RULE),
    "mcs_share": Variable("share of the packets sent with the MCS", "1", ("mcs_index",), _RULE),
}
# fmt: on
#: The one variable of text. A dataset has it if some point does.
REASON = "why the point is infeasible or unresolved"
#: A model's own parameters cannot have these names. A model never meets a rule's variables.
RESERVED = (
    *(name for name, variable in VARIABLES.items() if variable.needs != _RULE),
    *("reason", "attempt", "level", "bound"),
)
