"""A link: its channel or a user's model, its feedback, and its code."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import Any, ClassVar

from harq.link.channel import Channel, check_channel
from harq.link.feedback import Feedback
from harq.link.own_model import OwnModel
from harq.link.plan import Plan
from harq.link.protocol import Protocol
from harq.parameters.errors import InputError
from harq.parameters.table import DEFAULTS, PARAMETERS, names, or_none, pick


@dataclass(frozen=True, init=False)
class NrLdpc:
    """The 5G NR LDPC code (3GPP TS 38.212), in place of an ideal code.

    Parameters
    ----------
    rv
        The redundancy version of each IR attempt, repeated as needed: a list, or text such as
        ``"0-2-3-1"``. Chase and type I send version 0 every time.
    decoder, iterations
        ``"sum-product"``, or ``"min-sum"`` as in a production receiver; and its most iterations.
    mcs_table
        1 to 4. A design is then a grant, of an MCS and PRBs. Otherwise it is one code block.
    prb_symbols
        For a grant, the data symbols (resource elements) in one PRB.
    layers
        For a grant, 1 to 4 spatial layers, and at most the channel's antennas. The receiver is
        linear MMSE.
    lbrm_layers
        For a grant, the layers that size the limited buffer of TS 38.212, on a carrier of
        ``max_prbs``. By default the buffer is full.
    """

    rv: tuple[int, ...]
    decoder: str = DEFAULTS["decoder"]
    iterations: int = DEFAULTS["iterations"]
    mcs_table: int | None = None
    prb_symbols: int = DEFAULTS["prb_symbols"]
    layers: int = 1
    lbrm_layers: int | None = None

    #: The keywords that were passed. These take the place of those that a design carries.
    _keywords: ClassVar[Collection[str]] = ()

    def __new__(cls, *_: Any, **keywords: Any) -> "NrLdpc":
        code = super().__new__(cls)
        vars(code)["_keywords"] = tuple(keywords)
        return code

    def __init__(
        self,
        rv: Sequence[int] | str = DEFAULTS["rv"],
        *,
        decoder: str = DEFAULTS["decoder"],
        iterations: int = DEFAULTS["iterations"],
        mcs_table: int | None = None,
        prb_symbols: int = DEFAULTS["prb_symbols"],
        layers: int = 1,
        lbrm_layers: int | None = None,
    ) -> None:
        given = locals()
        vars(self).update({name: or_none(name, given[name]) for name in _CODE})
        vars(self)["rv"] = tuple(map(int, str(self.rv).split("-")))

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "NrLdpc | None":
        """The code with these parameters, by their flat names; None if it is ideal (internal)."""
        code = cls(**{name: values[name] for name in _CODE if name in values})
        return code if values.get("code", "ideal") != "ideal" or code.mcs_table else None

    def versions(self, combining: str, size: int) -> list[int]:
        """The redundancy version of each attempt (internal)."""
        return list(islice(cycle(self.rv if combining == "ir" else [0]), size))


_CODE = tuple(name for name in names("code") if name != "code")


@dataclass(frozen=True)
class Link:
    """Everything that a plan is played on. A code of None is ideal."""

    #: Or an OwnModel. That is rare, and never on a real code, so its type is left open.
    channel: Channel | Any
    feedback: Feedback = Feedback()
    packet_bits: int | None = None
    code: NrLdpc | None = None

    @classmethod
    def checked(cls, channel: Any, feedback: Any, packet_bits: Any, code: Any) -> "Link":
        """The link that a public function's arguments describe."""
        if callable(channel) or (isinstance(channel, str) and ":" in channel):
            channel = OwnModel.of(channel)
        if not isinstance(channel, OwnModel):
            check_channel(channel, ", or a function from lengths to failures")
        if not isinstance(feedback, Feedback | None):
            raise InputError(
                f"feedback = {feedback!r} is not allowed: it must be a harq.Feedback, such as "
                "harq.Feedback(missed_nack=1e-3)"
            )
        if not isinstance(code, NrLdpc | None):
            code = None if PARAMETERS["code"].check(code) == "ideal" else NrLdpc()
        if code and isinstance(channel, OwnModel):
            raise InputError(
                f"code = nr-ldpc is not allowed with the model {channel}, which stands for the "
                "channel and the code"
            )
        if code and code.mcs_table:
            channel = channel.without_mcs()
        return cls(channel, feedback or Feedback(), or_none("packet_bits", packet_bits), code)

    @classmethod
    def of(cls, values: Mapping[str, Any], model: OwnModel | None = None) -> "Link":
        """The link with these parameters, by their flat names, and with a user's ``model``."""
        feedback, bits = Feedback(**pick(values, "feedback")), values.get("packet_bits")
        if model:
            own = {
                name: or_none(name, value) if name in PARAMETERS else value
                for name, value in values.items()
                if name in model.parameters and name not in names("packet", "limits", "search")
                if value is not None
            }
            bound = model.bound(**{name: x for name, x in own.items() if x is not None})
            return cls.checked(bound, feedback, bits, None)
        return cls.checked(Channel(**pick(values, "channel")), feedback, bits, NrLdpc.of(values))

    @property
    def parameters(self) -> dict[str, Any]:
        """The inverse of :meth:`of`, without the arguments of a user's model."""
        found = {**vars(self.feedback), "packet_bits": self.packet_bits}
        if isinstance(self.channel, Channel):
            code = self.code or NrLdpc()
            found = {name: getattr(self.channel, name) for name in names("channel")} | found
            found |= {"code": "nr-ldpc" if self.code else "ideal"}
            found |= {name: getattr(code, name) for name in _CODE}
        return {name: PARAMETERS[name].check(value) for name, value in found.items()}

    @property
    def model(self) -> OwnModel | None:
        """The user's model, if one stands for the channel and the code."""
        return self.channel if isinstance(self.channel, OwnModel) else None

    @property
    def capacity(self) -> float:
        """C̄ in bits for each symbol, on all its layers. A user's model has none."""
        return self.channel.capacity_with(self.code.layers) if self.code else self.channel.capacity

    @property
    def protocol(self) -> Protocol:
        """What turns failures into metrics."""
        return Protocol(self.feedback, self.packet_bits)

    def protocol_for(self, plan: Plan) -> Protocol:
        """The same for a plan, which may set the size of its packets itself."""
        return Protocol(self.feedback, plan.implied.get("packet_bits", self.packet_bits))

    def replacing(self, values: Mapping[str, Any]) -> "Link":
        """The link with these parameters of its feedback, packets and code, by their flat names."""
        values = self.parameters | dict(values)
        feedback = Feedback(**pick(values, "feedback"))
        return self.checked(self.channel, feedback, values["packet_bits"], NrLdpc.of(values))

    def offering(self, values: Mapping[str, Any]) -> "Link":
        """The link whose model, if it has one, gets those of these values that it names."""
        if not self.model:
            return self
        return replace(self, channel=self.model.completed({**self.parameters, **values}))
