"""The ``harq`` command. Numerical modules are imported only by the command that needs them."""

import contextlib
import os
import warnings
from bdb import BdbQuit
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import harq
from harq.cli import printing
from harq.cli.model_options import given_model
from harq.cli.options import (
    Command,
    common_options,
    link_options,
    number_option,
    plan_options,
    search_options,
    take_link,
    take_plan,
)
from harq.parameters.errors import InfeasibleError, InputError
from harq.parameters.table import DEFAULTS, names

if TYPE_CHECKING:
    from harq.parameters.request import Progress


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda text, *_: click.echo(f"Warning: {text}", err=True)
                return super().invoke(ctx)
        except InputError as error:
            raise click.UsageError(str(error)) from None  # with no context, it prints no usage
        except BdbQuit:  # the user has left the debugger in a model
            raise click.Abort from None


@contextlib.contextmanager
def _computing() -> Iterator["Progress"]:
    """Show the progress, and keep what a user's model prints out of the JSON."""
    model = given_model()
    aside = model.printing_aside() if model else contextlib.nullcontext()
    with aside, printing.progress_bar() as progress:
        yield progress


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(harq.__version__, prog_name="harq")
def main() -> None:
    """Design hybrid ARQ retransmissions: how many symbols go in each attempt."""


@main.command(cls=Command)
@search_options
@link_options
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also draw the design beside the fixed-rate one, as PNG, PDF or SVG.",
)
@common_options
def optimize(as_json: bool, plot: Path | None, **options: Any) -> None:
    """Find the attempt lengths, the 5G grant or the scheduler's rule with the most throughput."""
    if plot:
        os.environ["MPLBACKEND"] = "agg"  # a notebook exports one that only it can load
        from harq.pipeline.drawing import check_picture

        check_picture(plot)
    options["granularity"] = None if options["granularity"] == 1 else options["granularity"]
    options |= take_link(options)
    try:
        with _computing() as progress:
            design = harq.optimize(**options, progress=progress)
    except InfeasibleError as error:
        if as_json:
            click.echo(printing.infeasible_json(error))
        raise
    _show(design, as_json)
    if plot:
        from harq.pipeline.drawing import draw_design

        limits = {name: options[name] or DEFAULTS[name] for name in names("limits")}
        draw_design(design, _fixed_rate(options), limits, plot)


def _show(design: "harq.Design", as_json: bool) -> None:
    """Print a design, and for a rule what it gains over today's practice."""
    gain = None
    if design.rule:
        from harq.simulation.practice import gain_over_practice

        with printing.progress_bar() as progress:
            gain = gain_over_practice(design, progress)
    click.echo((printing.design_json if as_json else printing.design_table)(design, gain))


def _fixed_rate(options: dict[str, Any]) -> "harq.Design | None":
    """The fixed-rate design under the same limits, if it is another one and there is one."""
    from harq.parameters.schemes import SCHEMES

    scheme = SCHEMES[options["scheme"]]
    try:
        with _computing() as progress:
            options = {**options, "scheme": scheme.baseline}
            return None if scheme.fixed else harq.optimize(**options, progress=progress)
    except InfeasibleError as error:
        click.echo(f"The picture has no fixed-rate design, for which {error}", err=True)
        return None


@main.command(cls=Command)
@plan_options
@link_options
@number_option("packets", None, "On a real code, about how many packets to decode.")
@common_options
def evaluate(as_json: bool, **options: Any) -> None:
    """Compute the metrics of lengths, a grant or a rule: exactly, or on the 5G decoder."""
    take_plan(options)
    with _computing() as progress:
        design = harq.evaluate(**take_link(options), **options, progress=progress)
    _show(design, as_json)


@main.command(cls=Command)
@plan_options
@link_options
@number_option("packets", None, "Packets to send.  [default: 1e6; on a real code 5e4]")
@number_option("confidence", 0.95, "Coverage of the intervals.  [default: 0.95]")
@common_options
def simulate(as_json: bool, **options: Any) -> None:
    """Estimate the metrics of lengths, a grant or a rule by sending packets."""
    take_plan(options)
    link = take_link(options)
    with _computing() as progress:
        trial = harq.simulate(**link, **options, progress=progress)
    if as_json:
        click.echo(printing.trial_json(trial, options["combining"], link))
    else:
        click.echo(printing.trial_table(trial))


@main.command()
def init() -> None:
    """Set up this folder: a commented config/config.yaml, and what plain snakemake needs."""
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
