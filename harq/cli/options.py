"""The options of the commands, and how they become Python's arguments."""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from harq.cli.model_options import KEY, ModelOptions, given_model
from harq.parameters.errors import InputError
from harq.parameters.notation import PERCENT, number
from harq.parameters.plans import ARGUMENTS, KEYS, Written, completed, kind_of, written_in
from harq.parameters.table import COMBININGS, PARAMETERS, Choices, Group, names, pick

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
LINK: tuple[Group, ...] = ("channel", "feedback", "packet", "code")
LISTS = tuple(name for name, key in KEYS.items() if key.shape == "list")
ON_THE_5G_CODE = ("grant", "rule")
UNITS = {parameter.suffix[0] for parameter in PARAMETERS.values() if parameter.suffix}


class Command(click.Command):
    """Joins to an option's value the words that follow it, and gives a user's model its options."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words, option, has_value = list[str](), "", False
        model = None
        for word in args:
            if word.startswith("--"):
                option, equals, _ = word[2:].partition("=")
                has_value = bool(equals)
            elif not has_value:
                has_value = True
            elif (option.replace("-", "_") in LISTS and word != "-h") or word.lower() in UNITS:
                words[-1] += f" {word}"  # the rest of a list, or a unit
                continue
            if option == "model" and has_value:
                model = word.removeprefix("--model=")
            words.append(word)
        if model is not None:
            ctx.meta[KEY] = ModelOptions(model, super().get_params(ctx), "--json" in words)
        return super().parse_args(ctx, words)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *(ctx.meta[KEY].options if KEY in ctx.meta else ())]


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

    return click.option(
        f"--{name.replace('_', '-')}", metavar="VALUE", help=text, **_once(read, default)
    )


def _plan_option(name: str) -> Decorator:
    """Its value is None if it is left out."""
    if name in PARAMETERS:
        return _parameter_option(name)
    if name not in LISTS:
        return number_option(name, None, KEYS[name].help)
    return click.option(
        f"--{name.replace('_', '-')}",
        multiple=True,
        metavar="LIST",
        help=KEYS[name].help,
        callback=lambda _, __, texts: _numbers(name, " ".join(texts)) if texts else None,
    )


link_options = _options(
    *map(_parameter_option, names(*LINK)),
    click.option(
        "--model",
        metavar="FILE:FUNCTION",
        help="Your own function from lengths to failures, in place of the channel and the code. "
        "It is run, and its parameters become options.",
        expose_value=False,
        **_once(str, None),
    ),
)
search_options = _options(*map(_parameter_option, names("search", "limits")))
plan_options = _options(
    click.option("--combining", help=f"{', '.join(COMBININGS)}.", **_once(str, None)),
    *(_plan_option(name) for name in ARGUMENTS if name != "policy"),
    click.option(
        "--design",
        metavar="FILE",
        help="Or the plan in a file that --json wrote, or that JSON itself. It keeps the size of "
        "its packets and the settings of its code, unless you give others.",
    ),
)
common_options = _options(
    number_option("seed", 0, "The same seed gives the same sampled result.  [default: 0]"),
    click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table."),
)


def take_link(options: dict[str, Any]) -> dict[str, Any]:
    """Take the link's parameters out of the options, and return them as Python's arguments."""
    from harq.link.link import Link
    from harq.parameters.support import check_support

    values = {name: options.pop(name) for name in names(*LINK)}
    values = {name: value for name, value in values.items() if value is not None}
    given = given_model()
    model = given.bound(click.get_current_context()) if given else None
    if not model and "snr_db" not in values:
        raise click.UsageError("Missing option '--snr-db'.")
    if any(KEYS[name].kind in ON_THE_5G_CODE and options.get(name) is not None for name in KEYS):
        values.setdefault("mcs_table", 1)
    if values.get("code") == "ideal" and values.get("mcs_table", 0) in range(1, 5):
        raise InputError("code = ideal is not allowed for a grant, which is sent on the 5G code")
    check_support(pick(values, *LINK), model, exact=False)
    return vars(Link.of(values, model))


def take_plan(options: dict[str, Any]) -> None:
    """Put the plan in the options as Python's arguments, however it is given."""
    source = options.pop("design")
    given = {name: options[name] for name in KEYS if options.get(name) is not None}
    if given.keys() & {"target_bler", "retx_sizes"} and not source:
        kind_of(given)  # it names the one that is missing
    if len(given.keys() & LISTS) != 1 and not source:
        raise InputError(
            "give the lengths with one of --rho, --symbols and --rate, or a grant with --mcs and "
            "--prbs, or a rule with --target-bler and --retx-sizes, or a --design"
        )
    if source:
        named = {name: value for name, value in options.items() if value is not None}
        options |= completed(_stored_plan(source, named), named)
    if options["combining"] is None and kind_of(given) not in ON_THE_5G_CODE:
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
    if name == "retx_sizes" and text.strip().lower() in ("none", "[]"):
        return []
    items = re.split(r"[,;\s]+", text.replace(" %", "%").strip("[](), "))
    return [float(x) if x.lower() == "inf" else number(name, x, PERCENT) for x in items]


def _stored_plan(source: str, named: Mapping[str, Any]) -> Written:
    """The combining and the plan in a result's JSON, which is a file or is ``source`` itself."""
    try:
        inline = source.startswith("{") and source.endswith("}")
        stored = json.loads(source if inline else Path(source).read_bytes())
        written = {"combining": stored["combining"]} | written_in(stored)
    except OSError as error:
        raise InputError(f"--design {source} cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"--design {source:.200} is no design: it must be what 'harq optimize --json' printed"
        ) from None
    if stored.get("code") == "nr-ldpc" and "mcs_table" not in written and "code" not in named:
        click.echo(
            "Note: this design was made for the 5G code, and is played here on an ideal one. For "
            f"its own, add --code nr-ldpc --modulation {stored.get('modulation')}.",
            err=True,
        )
    return written
