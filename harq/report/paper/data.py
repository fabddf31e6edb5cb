"""The numbers of each figure, from the merged grids of ``config/paper.yaml``."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from harq.api.evaluation import evaluate
from harq.api.optimization import optimize
from harq.link.channel import Channel
from harq.search.dynamic_program import program_lengths
from harq.simulation.frames import simulate_frames
from harq.study.dataset import described


def frames() -> xr.Dataset:
    """Fig. 1: the schedule of three frames in which, as in the paper, nothing decodes."""
    rho = np.array([1.0, 0.6, 0.55])
    trial = simulate_frames("ir", Channel(snr_db=-20), rho, frame_length=6 * rho[0], frames=3)
    rows = [
        (run.frame, run.packet + n, run.attempt, run.start + n * length, length)
        for run in trial.schedule
        for length in [rho[run.attempt - 1]]
        for n in range(run.packets)
    ]
    texts = {
        "frame": ("frame number", "1"),
        "packet": ("packet number", "1"),
        "transmission": ("attempt number", "1"),
        "start": ("position in the frame, in symbols per bit of a packet", "bit-1"),
        "length": ("length, in symbols per bit of a packet", "bit-1"),
    }
    data = xr.Dataset({"frame_length": _variable((), 6 * rho[0], *texts["length"])})
    for (name, text), column in zip(texts.items(), zip(*rows, strict=True), strict=True):
        data[name] = _variable("sub_codeword", list(column), *text)
    return described(data, title="Fig. 1: sub-codewords packed into frames")


def throughput(snr: xr.Dataset, snr_chase: xr.Dataset) -> xr.Dataset:
    """Fig. 3. Chase is NaN where the figure has no curve for it."""
    both = xr.concat(
        [snr, snr_chase],
        "scheme",
        data_vars="minimal",
        coords="minimal",
        compat="override",
        join="outer",
    )
    return _select(both, "Fig. 3; NaN is a curve that is not drawn", "throughput", "capacity")


def program_loss(snr: xr.Dataset) -> xr.Dataset:
    """The share of the exact optimum that the program loses, without and with the √k."""
    eta = snr.throughput.sel(K=snr.K > 1).squeeze("m")
    exact = eta.sel(scheme="vr-ir", drop=True)

    def with_root_k(snr_db: float, size: int) -> float:
        channel = Channel(snr_db, float(eta.m))
        return evaluate("ir", channel, program_lengths(channel, size, root_k=True)).throughput

    rivals = {
        "loss": ("the dynamic program", eta.sel(scheme="vr-ir-dp", drop=True)),
        "loss_with_root_k": (
            "the dynamic program with the factor sqrt(k)",
            xr.apply_ufunc(with_root_k, eta.snr_db, eta.K, vectorize=True),
        ),
        "loss_of_fixed_rate": ("fixed rate", eta.sel(scheme="fr-ir", drop=True)),
    }
    data = xr.Dataset()
    for name, (who, rival) in rivals.items():
        data[name] = 1 - rival / exact
        text = f"share of the optimal throughput lost by {who}"
        data[name].attrs = {"long_name": text, "units": "1"}
    return described(data, title="Loss of the dynamic program")


def lost_space() -> xr.Dataset:
    """Frames of growing length, filled with the optimal design for m = 1, 10 dB and K = 4."""
    channel, sizes = Channel(snr_db=10), [2, 8, 32, 128, 512]
    design = optimize("vr-ir", channel, 4)
    trials = [
        simulate_frames("ir", channel, design.rho, frame_length=n * design.rho[0], frames=20_000)
        for n in sizes
    ]
    lows = [t.throughput_interval[0] for t in trials]
    columns = {
        "frame_size": (sizes, "frame length in first attempts", "1"),
        "lost_space": ([t.lost_space for t in trials], "share of the frames left empty", "1"),
        "frame_throughput": ([t.throughput for t in trials], "simulated bits per symbol", "bit"),
        "frame_throughput_low": (lows, "its lower 95% limit", "bit"),
    }
    data = xr.Dataset({name: _variable("frame_size", *column) for name, column in columns.items()})
    data["throughput"] = design.throughput
    data = data.assign_coords(scheme="vr-ir", m=channel.m, snr_db=channel.snr_db, K=len(design.rho))
    return described(data, title="Space lost in frames")


def adaptive(feedback: xr.Dataset) -> xr.Dataset:
    """The throughputs and the policies of adaptive lengths."""
    names = "throughput", "capacity", "rho", "policy_threshold", "policy_rho"
    return _select(feedback, "Adaptive lengths", *names)


def _select(grid: xr.Dataset, title: str, *names: str) -> xr.Dataset:
    errors = [f"{name}_error" for name in names if f"{name}_error" in grid]
    return described(grid[[*names, *errors]].drop_attrs().squeeze(), title=title)


def _variable(dims: str | tuple[()], values: object, long_name: str, units: str) -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name, "units": units})


FIGURE_DATA: dict[str, Callable[..., xr.Dataset]] = {
    "fig1-frames": frames,
    "fig3-throughput": throughput,
    "fig4-residual": lambda attempts: _select(attempts, "Fig. 4", "residual_throughput"),
    "fig5-redundancy": lambda rates: _select(rates, "Fig. 5", "rho_normalized"),
    "fig6-profiles": lambda profiles: _select(profiles, "Fig. 6", "rho_normalized"),
    "fig7-failure": lambda profiles: _select(profiles, "Fig. 7", "failure"),
    "fig8-attempts": lambda snr: _select(snr.sel(K=snr.K > 1), "Fig. 8", "mean_attempts"),
    "dp-loss": program_loss,
    "lost-space": lost_space,
    "adaptive": adaptive,
}
