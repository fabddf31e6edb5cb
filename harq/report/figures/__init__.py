"""Figures. Each is a function from a dataset to a matplotlib ``Figure``, and opens no file."""

from collections.abc import Callable

from matplotlib.figure import Figure

from harq.report.figures import grants, overview, paper, real_link, schematics

OVERVIEW: dict[str, Callable[..., Figure]] = {
    "throughput": overview.throughput,
    "gain": overview.gain,
    "outage": overview.outage,
    "mean-attempts": overview.mean_attempts,
    "redundancy": overview.redundancy,
    "late": overview.late,
    "grants": grants.against_practice,
    "real-link": real_link.paper_against_link,
}

PAPER: dict[str, Callable[..., Figure]] = {
    "fig1-frames": schematics.frames,
    "fig2-chunks": schematics.chunks,
    "fig3-throughput": paper.throughput,
    "fig4-residual": paper.residual,
    "fig5-redundancy": paper.redundancy,
    "fig6-profiles": paper.profiles,
    "fig7-failure": paper.failure,
    "fig8-attempts": paper.attempts,
    "dp-loss": paper.program_loss,
    "lost-space": paper.lost_space,
    "adaptive": paper.adaptive,
}
