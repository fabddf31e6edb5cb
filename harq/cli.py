"""The ``harq`` command. Numerical modules are imported only by the command that needs them."""

import re
from collections.abc import Callable
from typing import Any

import click

import harq
from harq import limits, printing
from harq.errors import InputError
from harq.schemes import SCHEMES
from harq.study.values import number

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


class _Refusal(click.ClickException):
    exit_code = 2


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from None


class _Number(click.ParamType):
    """Read as in a configuration file; the function that gets it checks its range."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return number(str(param.name if param else self.name), value)


NUMBER = _Number()


def _options(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


channel_options = _options(
    click.option("--snr-db", type=NUMBER, required=True, help=f"Mean SNR in dB: {limits.SNR_DB}."),
    click.option("--m", type=NUMBER, default=1, help=f"Nakagami shape: {limits.M}."),
    click.option("--rice-k", type=NUMBER, default=0, help=f"Linear Rice factor: {limits.RICE_K}."),
    click.option("--modulation", default="gaussian", help=", ".join(limits.MODULATION_NAMES) + "."),
)
design_options = _options(
    click.option("--combining", required=True, help=", ".join(limits.COMBININGS) + "."),
    click.option(
        "--rho",
        required=True,
        multiple=True,
        metavar="LIST",
        help="Symbols per bit in each attempt, as in 0.25,0.1,0.1.",
    ),
    click.argument("more_rho", nargs=-1, metavar=""),  # lets a list be written with spaces
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


def _channel(options: dict[str, Any]) -> "harq.Channel":
    return harq.Channel(*(options.pop(name) for name in ("snr_db", "m", "rice_k", "modulation")))


def _rho(options: dict[str, Any]) -> Any:
    first, more = options.pop("rho"), options.pop("more_rho")
    if len(first) > 1 and more:
        raise InputError("rho is given in two ways: write one list, as in --rho 0.25,0.1,0.1")
    text = " ".join([*first, *more])
    if "." not in text and re.search(r"^0,\d|\d,\d+[\s;]+\d|\d[\s;]+\d+,\d", text):
        raise InputError(
            f"rho = {text!r} is ambiguous: write decimals with a point, as in 0.25,0.1"
        )
    return [number("rho", item) for item in re.split(r"[,;\s]+", text.strip("[](), "))]


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(harq.__version__, prog_name="harq")
def main() -> None:
    """Design hybrid ARQ retransmissions: how many symbols go in each attempt."""


@main.command()
@click.option("--scheme", required=True, help=", ".join(SCHEMES) + ".")
@channel_options
@click.option("--K", "--k", "K", type=NUMBER, required=True, help="The most attempts for a packet.")
@click.option("--max-outage", type=NUMBER, help="The largest share of packets lost.")
@click.option("--max-mean-attempts", type=NUMBER, help="The largest mean number of attempts.")
@click.option("--packet-bits", type=NUMBER, help="Give whole symbols for packets of this size.")
@click.option("--granularity", type=NUMBER, help="Give multiples of this many symbols.")
@json_option
def optimize(scheme: str, as_json: bool, **options: Any) -> None:
    """Find the attempt lengths with the highest throughput."""
    design = harq.optimize(scheme, _channel(options), **options)
    click.echo(printing.design_json(design) if as_json else printing.design_table(design))


@main.command()
@design_options
@channel_options
@json_option
def evaluate(combining: str, as_json: bool, **options: Any) -> None:
    """Compute the exact metrics of given attempt lengths."""
    design = harq.evaluate(combining, _channel(options), _rho(options))
    click.echo(printing.design_json(design) if as_json else printing.design_table(design))


@main.command()
@design_options
@channel_options
@click.option("--packets", type=NUMBER, default=1_000_000, help="Packets to send.")
@click.option("--seed", type=int, default=0, help="The same seed gives the same result.")
@click.option("--confidence", type=NUMBER, default=0.95, help="Coverage of the intervals.")
@json_option
def simulate(combining: str, as_json: bool, **options: Any) -> None:
    """Estimate the metrics of given attempt lengths by sending packets."""
    trial = harq.simulate(combining, _channel(options), _rho(options), **options)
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

    The targets are sweep (your grid), paper, all (both, the default) and verify.

    \b
    harq run sweep --configfile study.yaml
    harq run sweep --config 'grid={K: [2, 4]}' --cores 2
    harq run --profile slurm
    """
    from harq.pipeline.launch import launch

    launch(list(arguments))
