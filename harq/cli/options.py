"""The options of the commands, and how they become Python's arguments."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from harq.parameters.errors import InputError
from harq.parameters.notation import PERCENT, number
from harq.parameters.table import COMBININGS, PARAMETERS, Choices, Group, names, pick

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
LINK: tuple[Group, ...] = ("channel", "feedback", "packet", "code")
LENGTHS = {
    "rho": "Symbols per bit in each attempt, as in 0.25,0.1,0.1.",
    "symbols": "Or, with --packet-bits, the symbols in each attempt, as in 249,102,187.",
    "rate": "Or the bits per symbol of each attempt, as in 4,10,8.",
    "prbs": "Or, with --mcs, the PRBs of each attempt of a 5G grant, as in 13,2,4.",
}
#: The options of a user's model arrive under their names with this in front.
OWN = "own_"


class Command(click.Command):
    """Joins to an option's value the words that follow it, and gives a user's model its options."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words, option, has_value = list[str](), "", False
        for word in args:
            if word.startswith("--"):
                option, equals, _ = word[2:].partition("=")
                has_value = bool(equals)
            elif not has_value:
                has_value = True
            elif (option in LENGTHS and word != "-h") or word.lower() in ("db", "%", "khz"):
                words[-1] += f" {word}"  # the rest of a list, or a unit
                continue
            if option == "model" and has_value:
                ctx.meta["model"] = word.removeprefix("--model=")
            words.append(word)
        return super().parse_args(ctx, words)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        if "model" in ctx.meta and OWN not in ctx.meta:
            taken = {name for option in self.params for name in option.opts}
            ctx.meta[OWN] = list(_model_options(ctx.meta["model"], taken))
        return [*super().get_params(ctx), *ctx.meta.get(OWN, ())]


def _model_options(text: str, taken: set[str]) -> Iterable[click.Option]:
    from harq.link.own_model import OwnModel, own_value

    for name in OwnModel.of(text).parameters:
        if name not in (*PARAMETERS, "combining"):
            spellings = [f"--{name.replace('_', '-')}", f"--{name}", f"--model-{name}"]
            flags = [flag for flag in dict.fromkeys(spellings) if flag not in taken]
            settings = _once(lambda typed, name=name: own_value(name, typed), None)  # type: ignore[misc]
            yield click.Option(
                [*flags, OWN + name], metavar="VALUE", help="Of the model.", **settings
            )


def _once(read: Callable[[str], Any], default: Any) -> dict[str, Any]:
    """Settings for an option that is refused if it is given twice with different values."""

    def callback(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
        values = {read(text): None for text in given}
        if len(values) > 1:
            raise InputError(f"{option.opts[0]} is given twice: {' and '.join(given)}")
        return next(iter(values), default)

    return {"multiple": True, "callback": callback}


def _options(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _parameter_option(name: str) -> Decorator:
    """Its value is None if it is left out."""
    parameter = PARAMETERS[name]
    default = (
        "" if parameter.default is None else f"  [default: {parameter.text(parameter.default)}]"
    )
    return click.option(
        *dict.fromkeys([parameter.option, parameter.option.lower()]),
        name,
        required=parameter.default is None and parameter.group == "search",
        metavar="NAME" if isinstance(parameter.allowed, Choices) else "VALUE",
        help=f"{parameter.label}: {parameter.values}.{default}",
        **_once(parameter.read, None),
    )


def number_option(name: str, default: Any, text: str) -> Decorator:
    """An option that is no parameter of a grid."""

    def read(value: str) -> Any:
        return int(value) if value.isascii() and value.isdigit() else number(name, value, PERCENT)

    return click.option(f"--{name}", metavar="VALUE", help=text, **_once(read, default))


link_options = _options(
    *map(_parameter_option, names(*LINK)),
    click.option(
        "--model",
        metavar="FILE:FUNCTION",
        help="Your own function from lengths to failures, in place of the channel and the code. "
        "It is run, and its parameters become options.",
        **_once(str, None),
    ),
)
search_options = _options(*map(_parameter_option, names("search", "limits")))
plan_options = _options(
    click.option("--combining", help=f"{', '.join(COMBININGS)}.", **_once(str, None)),
    *(
        click.option(f"--{name}", multiple=True, metavar="LIST", help=text)
        for name, text in LENGTHS.items()
    ),
    number_option("mcs", None, "The MCS index of a grant, in table 1 unless --mcs-table is given."),
    _parameter_option("payload_bytes"),
    click.option(
        "--design",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Or the lengths, policy or grant in a file that --json wrote.",
    ),
)
common_options = _options(
    number_option("seed", 0, "The same seed gives the same sampled result.  [default: 0]"),
    click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table."),
)


def take_link(options: dict[str, Any]) -> dict[str, Any]:
    """Take the link's parameters out of the options, and return them as Python's arguments."""
    from harq.link.link import Link
    from harq.link.own_model import OwnModel
    from harq.parameters.support import check_support

    own = [name for name in options if name.startswith(OWN)]
    values = {name.removeprefix(OWN): options.pop(name) for name in [*names(*LINK), *own]}
    values = {name: value for name, value in values.items() if value is not None}
    model = (text := options.pop("model")) and OwnModel.of(text)
    if not model and "snr_db" not in values:
        raise click.UsageError("Missing option '--snr-db'.")
    if options.get("prbs") or options.get("mcs") is not None:
        values.setdefault("mcs_table", 1)
    if values.get("code") == "ideal" and values.get("mcs_table", 0) in range(1, 5):
        raise InputError("code = ideal is not allowed for a grant, which is sent on the 5G code")
    check_support(pick(values, *LINK), model, exact=False)
    return vars(Link.of(values, model))


def take_plan(options: dict[str, Any]) -> None:
    """Put the plan in the options as Python's arguments, however it is given."""
    given = {name: texts for name in LENGTHS if (texts := options.pop(name))}
    file = options.pop("design")
    if len(given) + bool(file) != 1:
        raise InputError(
            "give the lengths with one of --rho, --symbols and --rate, or a grant with --mcs and "
            "--prbs, or a --design"
        )
    options |= {name: _numbers(name, " ".join(texts)) for name, texts in given.items()}
    for name, value in (_stored_plan(file) if file else {}).items():
        options[name] = value if options.get(name) is None else options[name]
    if options["combining"] is None and "prbs" not in options:
        raise click.UsageError("Missing option '--combining'.")
    options["combining"] = options["combining"] or "ir"


def _numbers(name: str, text: str) -> list[object]:
    decimal_comma = re.search(r"^0,\d|\d,\d+[\s;]+\d|\d[\s;]+\d+,\d", text)
    thousands = ", " in text and re.search(r"\d,\d{3}\b", text)
    if "." not in text and (decimal_comma or thousands):
        raise InputError(
            f"{name} = {text!r} is ambiguous: write decimals with a point, no separator of "
            "thousands, and a comma between values, as in 0.25,0.1"
        )
    items = re.split(r"[,;\s]+", text.strip("[](), "))
    return [float(x) if x.lower() == "inf" else number(name, x) for x in items]


def _stored_plan(file: Path) -> dict[str, Any]:
    """The plan in a design's JSON. Its link is not taken, apart from the size of its packets."""
    from harq.link.policy import Policy

    try:
        stored = json.loads(file.read_bytes())
        if stored.get("prbs"):
            kept = ["mcs", "prbs", "payload_bytes", "mcs_table", "prb_symbols"]
        else:
            stored.setdefault("packet_bits", None)
            kept = ["policy" if stored.get("policy") else "rho", "packet_bits"]
            stored["policy"] = stored.get("policy") and Policy(**stored["policy"])
        return {name: stored[name] for name in ("combining", *kept)}
    except OSError as error:
        raise InputError(f"--design {file} cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"--design {file} is no design: it must be what 'harq optimize --json' printed"
        ) from None
