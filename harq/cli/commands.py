"""The ``harq`` command. Numerical modules are imported only by the command that needs them."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import harq
from harq.cli import printing
from harq.parameters.errors import InfeasibleError, InputError
from harq.parameters.notation import PERCENT, number
from harq.parameters.table import COMBININGS, PARAMETERS, Choices, Group, names, pick

Decorator = Callable[[Callable[..., None]], Callable[..., None]]
LINK: tuple[Group, ...] = ("channel", "feedback", "packet", "code")
LENGTHS = {
    "rho": "Symbols per bit in each attempt, as in 0.25,0.1,0.1.",
    "symbols": "Or, with --packet-bits, the symbols in each attempt, as in 249,102,187.",
    "rate": "Or the bits per symbol of each attempt, as in 4,10,8.",
}


class _Command(click.Command):
    """Joins to an option's value the words that follow it: the rest of a list, or a unit."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words, option, has_value = list[str](), "", False
        for word in args:
            if word.startswith("--"):
                option, equals, _ = word[2:].partition("=")
                has_value = bool(equals)
            elif not has_value:
                has_value = True
            elif (option in LENGTHS and word != "-h") or word.lower() in ("db", "%"):
                words[-1] += f" {word}"
                continue
            words.append(word)
        return super().parse_args(ctx, words)


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.UsageError(str(error)) from None  # with no context, it prints no usage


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


def _parameter_options(*groups: Group) -> Decorator:
    """An option for each parameter of these groups."""

    def option(name: str) -> Decorator:
        parameter = PARAMETERS[name]
        required = parameter.default is None
        default = "" if required else f"  [default: {parameter.text(parameter.default)}]"
        return click.option(
            *dict.fromkeys([parameter.option, parameter.option.lower()]),
            name,
            required=required,
            metavar="NAME" if isinstance(parameter.allowed, Choices) else "VALUE",
            help=f"{parameter.label}: {parameter.values}.{default}",
            **_once(parameter.read, parameter.default),
        )

    return _options(*map(option, names(*groups)))


def _number_option(name: str, default: Any, text: str) -> Decorator:
    def read(value: str) -> Any:
        return int(value) if value.isascii() and value.isdigit() else number(name, value, PERCENT)

    return click.option(f"--{name}", metavar="VALUE", help=text, **_once(read, default))


design_options = _options(
    click.option(
        "--combining", required=True, help=f"{', '.join(COMBININGS)}.", **_once(str, None)
    ),
    *(
        click.option(f"--{name}", multiple=True, metavar="LIST", help=text)
        for name, text in LENGTHS.items()
    ),
    _parameter_options(*LINK),
)
common_options = _options(
    _number_option("seed", 0, "The same seed gives the same sampled result.  [default: 0]"),
    click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table."),
)


def _link(options: dict[str, Any]) -> dict[str, Any]:
    """Take the link's parameters out of the options, and return them as Python's arguments."""
    from harq.link.link import Link
    from harq.parameters.support import check_support

    values = pick(options, *LINK)
    check_support(values, exact=False)
    for name in values:
        del options[name]
    return vars(Link.of(values))


def _lengths(options: dict[str, Any]) -> dict[str, Any]:
    """Take the lengths out of the options, however their list is written."""
    given = {name: texts for name in LENGTHS if (texts := options.pop(name))}
    if len(given) != 1:
        raise InputError("give the lengths with one of --rho, --symbols and --rate")
    ((name, texts),) = given.items()
    text = " ".join(texts)
    decimal_comma = re.search(r"^0,\d|\d,\d+[\s;]+\d|\d[\s;]+\d+,\d", text)
    thousands = ", " in text and re.search(r"\d,\d{3}\b", text)
    if "." not in text and (decimal_comma or thousands):
        raise InputError(
            f"{name} = {text!r} is ambiguous: write decimals with a point, no separator of "
            "thousands, and a comma between values, as in 0.25,0.1"
        )
    items = re.split(r"[,;\s]+", text.strip("[](), "))
    return {name: [float(x) if x.lower() == "inf" else number(name, x) for x in items]}


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(harq.__version__, prog_name="harq")
def main() -> None:
    """Design hybrid ARQ retransmissions: how many symbols go in each attempt."""


@main.command(cls=_Command)
@_parameter_options(*LINK, "search", "limits")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also draw the design beside the fixed-rate one, as PNG, PDF or SVG.",
)
@common_options
def optimize(as_json: bool, plot: Path | None, **options: Any) -> None:
    """Find the attempt lengths with the highest throughput."""
    if plot:
        from harq.pipeline.drawing import check_picture

        check_picture(plot)
    options["granularity"] = None if options["granularity"] == 1 else options["granularity"]
    options |= _link(options)
    try:
        with printing.progress_bar() as progress:
            design = harq.optimize(**options, progress=progress)
    except InfeasibleError as error:
        if as_json:
            click.echo(printing.infeasible_json(error))
        raise
    click.echo(printing.design_json(design) if as_json else printing.design_table(design))
    if plot:
        from harq.pipeline.drawing import draw_design

        draw_design(design, _fixed_rate(options), pick(options, "limits"), plot)


def _fixed_rate(options: dict[str, Any]) -> "harq.Design | None":
    """The fixed-rate design under the same limits, if it is another one and there is one."""
    from harq.parameters.schemes import SCHEMES

    scheme = SCHEMES[options["scheme"]]
    try:
        with printing.progress_bar() as progress:
            options = {**options, "scheme": scheme.baseline}
            return None if scheme.fixed else harq.optimize(**options, progress=progress)
    except InfeasibleError as error:
        click.echo(f"The picture has no fixed-rate design, for which {error}", err=True)
        return None


@main.command(cls=_Command)
@design_options
@_number_option("packets", None, "On a real code, about how many packets to decode.")
@common_options
def evaluate(as_json: bool, **options: Any) -> None:
    """Compute the metrics of given attempt lengths: exactly, or on a real code with intervals."""
    with printing.progress_bar() as progress:
        design = harq.evaluate(**_link(options), **_lengths(options), **options, progress=progress)
    click.echo(printing.design_json(design) if as_json else printing.design_table(design))


@main.command(cls=_Command)
@design_options
@_number_option("packets", None, "Packets to send.  [default: 1e6; on a real code 5e4]")
@_number_option("confidence", 0.95, "Coverage of the intervals.  [default: 0.95]")
@common_options
def simulate(as_json: bool, **options: Any) -> None:
    """Estimate the metrics of given attempt lengths by sending packets."""
    with printing.progress_bar() as progress:
        trial = harq.simulate(**_link(options), **_lengths(options), **options, progress=progress)
    click.echo(printing.trial_json(trial) if as_json else printing.trial_table(trial))


@main.command()
def init() -> None:
    """Write a commented config/config.yaml in the current folder."""
    from harq.pipeline.launch import write_config

    click.echo(f"Wrote {write_config()}. Edit its grid, then start the sweep with 'harq run'.")


@main.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE ARGUMENTS]")
def run(arguments: tuple[str, ...]) -> None:
    """Run the workflow in the current folder, on all cores unless told otherwise.

    The targets are sweep (your grid), paper, all (both, the default) and verify. The option
    --show-log shows Snakemake's whole log instead of a progress bar.

    \b
    harq run sweep --configfile study.yaml
    harq run sweep --config K=2 'snr_db=[0, 10]' --cores 2
    harq run --profile slurm
    """
    from harq.pipeline.launch import launch

    launch(list(arguments))
