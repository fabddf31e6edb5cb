"""The paper's data figures, with the exact optimum beside its dynamic program."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from harq.report.figures import style
from harq.report.figures.style import CAPACITY, LABELS, MARKERS, legend, line, marker_keys, panels

TITLES = {"vr-ir-dp": "(a) The paper's dynamic program", "vr-ir": "(b) The exact optimum"}
IR = ("vr-ir", "vr-ir-dp", "fr-ir")
ALL = (*IR, "vr-chase", "fr-chase")
#: Where the figure of adaptive lengths shows a policy.
POLICY_SNR_DB = 10


def throughput(data: xr.Dataset) -> Figure:
    """Fig. 3: throughput against SNR."""
    figure, (left, right) = panels(1, 2, 4.3, sharey=False)
    sizes = data.K.values[data.K.values > 1]
    eta = data.throughput.sel(K=sizes)
    single: dict[str, Any] = {"label": "No HARQ ($K$ = 1)", "color": "0.45", "linewidth": 0.7}
    for axes, scale, schemes in (left, 1, ALL[1:]), (right, data.capacity, ALL):
        axes.plot(data.snr_db, data.capacity / scale, **CAPACITY)
        axes.plot(data.snr_db, data.throughput.sel(scheme="fr-ir", K=1) / scale, **single)
        _families(axes, eta / scale, "snr_db", schemes, markevery=(1, 2))
    left.set(ylabel=LABELS["throughput"], title="(a) The paper's curves", ylim=0)
    right.set(ylabel=r"$\eta/\bar C$", title="(b) Relative to capacity, with the exact optimum")
    legend(figure, [*map(line, ALL), single, CAPACITY, *marker_keys("K", sizes)], 5)
    return figure


def residual(data: xr.Dataset) -> Figure:
    """Fig. 4: residual throughput against K."""
    figure = _by_panel(data.residual_throughput, "m", "K")
    figure.axes[0].set(yscale="log", yticks=[0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.4])
    figure.axes[0].yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    return figure


def redundancy(data: xr.Dataset) -> Figure:
    """Fig. 5: the length of each attempt for all schemes."""
    return _by_panel(data.rho_normalized, "snr_db", "attempt", ylim=0)


def profiles(data: xr.Dataset) -> Figure:
    """Fig. 6: the length of each attempt for several K."""
    return _against_fixed_rate(data.rho_normalized, "attempt", ylim=0)


def failure(data: xr.Dataset) -> Figure:
    """Fig. 7: the failure probability after each attempt."""
    return _against_fixed_rate(data.failure, "attempt", yscale="log")


def attempts(data: xr.Dataset) -> Figure:
    """Fig. 8: mean attempts against SNR."""
    return _against_fixed_rate(data.mean_attempts, "snr_db", ylim=1)


def program_loss(data: xr.Dataset) -> Figure:
    """What the dynamic program loses against the exact optimum."""
    figure, row = panels(1, 2, 3.3)
    titles = {
        "loss": r"(a) Without $\sqrt{k}$, as in Proposition 2",
        "loss_with_root_k": r"(b) With $\sqrt{k}$, as printed",
    }
    for axes, (name, title) in zip(row, titles.items(), strict=True):
        both = xr.concat([data[name], data.loss_of_fixed_rate], "scheme")
        _families(axes, 100 * both.assign_coords(scheme=list(IR[1:])), "snr_db", IR[1:])
        axes.set_title(title)
    row[0].set(ylabel="Throughput lost against the exact optimum (%)", ylim=0)
    legend(figure, [*map(line, IR[1:]), *marker_keys("K", data.K.values)])
    return figure


def lost_space(data: xr.Dataset) -> Figure:
    """What packing into frames costs, against the size of a frame."""
    figure, (left, right) = panels(1, 2, 2.9, sharey=False)
    simulated = line("vr-ir", marker="o", label="Simulated frames, with 95% intervals")
    ideal: dict[str, Any] = CAPACITY | {"label": "Analysis, which loses no space", "linewidth": 0.8}
    left.loglog(data.frame_size, 100 * data.lost_space, **simulated)
    spread = data.frame_throughput - data.frame_throughput_low
    right.errorbar(data.frame_size, data.frame_throughput, spread, capsize=2, **simulated)
    right.axhline(float(data.throughput), **ideal)
    for axes, label in (left, "Lost space (%)"), (right, LABELS["throughput"]):
        axes.set(
            xlabel=r"Frame length, in first attempts $N_\mathrm{F}/N_{\mathrm{s},1}$", ylabel=label
        )
    legend(figure, [simulated, ideal])
    return figure


def adaptive(data: xr.Dataset) -> Figure:
    """Beyond the paper: what feedback bits are worth, and one policy."""
    figure, (left, middle, right) = panels(1, 3, 3.5, sharex=False, sharey=False)
    curves = [(data.sel(scheme=name).isel(feedback_bits=0), line(name)) for name in IR[::2]]
    for bits, marker in zip(data.feedback_bits.values, "os ", strict=True):
        label = "AR-IR, exact feedback" if np.isinf(bits) else f"AR-IR, {bits:g} bits"
        look = line("ar-ir", label=label, marker=marker, markersize=3)
        look |= {"linestyle": "-", "linewidth": 0.7} if np.isfinite(bits) else {}
        curves.append((data.sel(scheme="ar-ir", feedback_bits=bits), look))
    for axes, scale in (left, 1), (middle, data.capacity):
        axes.plot(data.snr_db, data.capacity / scale, **CAPACITY)
        for curve, look in curves:
            axes.plot(data.snr_db, curve.throughput / scale, **look)
        style.label_x(axes, "snr_db")
    for curve, look in curves[:1] + curves[2:]:
        point = curve.sel(snr_db=POLICY_SNR_DB, attempt=2)
        edges, lengths = point.policy_threshold.dropna("level"), point.policy_rho.dropna("level")
        if not len(edges):
            edges, lengths = [1], point.rho.expand_dims("level")
        missing, rho = np.repeat([0, *edges], 2)[1:-1], np.repeat(lengths.values, 2)
        right.plot(missing, rho * float(point.capacity), **look, markevery=(1, 2))
    left.set(ylabel=LABELS["throughput"], title="(a) Throughput", ylim=0)
    middle.set(ylabel=r"$\eta/\bar C$", title="(b) Relative to capacity")
    right.set(
        xlabel="Missing share of the packet",
        ylabel=r"Redundancy $\rho_2 \bar C$",
        title=f"(c) Second attempt, {POLICY_SNR_DB} dB",
        ylim=0,
    )
    figure.suptitle("Beyond the paper: lengths that the feedback chooses", size="medium")
    legend(figure, [*(look for _, look in curves[::-1]), CAPACITY], 3)
    return figure


def _families(
    axes: Axes, values: xr.DataArray, x: str, schemes: Sequence[str], **extra: Any
) -> None:
    """A curve for each scheme and K."""
    for scheme in reversed(schemes):
        for size, marker in zip(values.K.values, MARKERS, strict=False):
            curve = values.sel(scheme=scheme, K=size)
            axes.plot(values[x], curve, marker=marker, **line(scheme), **extra)
    style.label_x(axes, x)


def _against_fixed_rate(values: xr.DataArray, x: str, **y_axis: Any) -> Figure:
    figure, row = panels(1, 2, 3.7)
    for axes, (scheme, title) in zip(row, TITLES.items(), strict=True):
        _families(axes, values, x, [scheme, "fr-ir"])
        axes.set_title(title)
    row[0].set(ylabel=LABELS[str(values.name)], **y_axis)
    keys = marker_keys("K", values.K.values)
    legend(figure, [*keys, *map(line, IR)], len(keys))
    return figure


def _by_panel(values: xr.DataArray, panel: str, x: str, **y_axis: Any) -> Figure:
    figure, row = panels(1, values.sizes[panel], 3.4)
    for letter, axes, value in zip("abcdefgh", row, values[panel].values, strict=False):
        for scheme in reversed(ALL):
            curve = values.sel({"scheme": scheme, panel: value})
            axes.plot(values[x], curve, marker="o", **line(scheme))
        axes.set_title(f"({letter}) {style.value_label(panel, value)}")
        style.label_x(axes, x)
    row[0].set(ylabel=LABELS[str(values.name)], **y_axis)
    legend(figure, [*map(line, ALL)])
    return figure
