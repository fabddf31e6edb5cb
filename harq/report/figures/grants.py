"""What the size of each attempt is worth to a 5G scheduler, and what it costs."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from harq.report.contents import annotated, baselines_of, designs_of, with_gain
from harq.report.figures import style
from harq.report.figures.curves import Look, Painter, looks_of, set_titles
from harq.report.figures.facets import axes_by_size, draw_reference, one_cut
from harq.study.tables import scalar_axes

SIZES = {"fr-ir": "Equal sizes (fr-ir)", "vr-ir": "Variable sizes (vr-ir)"}
INTERVAL: Look = {"label": "95% interval", "marker": "|", "ms": 8, "ls": "", "color": "0.2"}
#: Up to this many SNRs each have a tick.
MOST_TICKS = 8
#: Inches for the four panels of curves.
CURVES_HEIGHT = 4.2
#: A bar's part is too narrow for its number below this share of the longest bar.
NARROWEST_LABELLED = 0.035


def against_practice(data: xr.Dataset) -> Figure:
    """Throughput, gain, attempts and outage against SNR, and the grants at the middle SNR.

    The gain is over the first named design, which stands for today's practice, or else over equal
    sizes.
    """
    dims, designs = axes_by_size(data), designs_of(data)
    x = "snr_db" if data.sizes["snr_db"] > 1 else dims[0]
    names = [*designs, *(name for name in data["scheme"].values.tolist() if name not in designs)]
    where = {name: value for name, value in one_cut(data).items() if name != x}
    cut = annotated(data).sel(where).sel(scheme=names)
    looks: dict[str, Look] = {
        n: look | {"label": _label(n, designs.get(n, {}))} for n, look in looks_of(data).items()
    }
    rival = next(iter([*designs, *baselines_of(data).values()]), None)
    panels = {
        "throughput": (cut, "Throughput (bits/symbol)"),
        "mean_attempts": (cut, "Mean attempts a packet"),
        "outage": (cut, "Outage: packets lost"),
    }
    if rival and len(names) > 1:
        gains = with_gain(cut, {name: rival for name in names if name != rival})
        over = "equal sizes" if rival == "fr-ir" else rival
        panels["gain"] = gains, style.literal(f"Gain over {over} (%)", style.PAGE_CHARACTERS // 3)

    bars_height = 0.45 + 0.26 * len(names)
    figure = Figure(
        figsize=(style.PAGE_WIDTH, CURVES_HEIGHT + bars_height + 0.8), layout="constrained"
    )
    parts = figure.add_gridspec(2, height_ratios=[CURVES_HEIGHT, bars_height])
    above, below = (figure.add_subfigure(parts[n]) for n in range(2))
    top: list[Any] = ["throughput", "gain" if "gain" in panels else "throughput"]
    grid = above.subplot_mosaic([top, ["mean_attempts", "outage"]], sharex=True)
    keys: dict[str, Look] = {}
    lanes = 0
    for name, (values, _) in panels.items():
        painter = Painter(name, x, looks, log=name == "outage", keys=keys)
        lanes = max(lanes, painter.draw(grid[name], values))
        grid[name].set_xlabel("" if name in top else grid[name].get_xlabel())
        if name == "outage":
            draw_reference(grid[name], cut, painter)
    set_titles([grid[name] for name in panels], [title for _, title in panels.values()], lanes)
    grid["throughput"].set_ylim(bottom=0)
    if x == "snr_db" and data.sizes[x] <= MOST_TICKS:
        grid["outage"].set_xticks(data[x].values)
    if "gain" in panels:
        grid["gain"].axhline(0, **looks[str(rival)], zorder=1)
    _sizes(below.subplots(), cut.isel({x: cut.sizes[x] // 2}), x, looks)
    style.heading(figure, style.describe(where | scalar_axes(data)))
    style.legend(figure, [*(looks[name] for name in names), *keys.values(), INTERVAL], 3)
    return figure


def _label(name: str, settings: dict[str, Any]) -> str:
    """An optimised design's label says what it was optimised for."""
    label = style.literal(SIZES.get(name, name))
    if "scheme" not in settings:
        return label
    replaced = style.describe(
        {n: x for n, x in settings.items() if n not in ("scheme", "combining")}
    )
    return f"{label} ({', '.join(filter(None, [settings['scheme'], replaced]))})"


def _sizes(axes: Axes, points: xr.Dataset, x: str, looks: dict[str, Look]) -> None:
    """A bar for each scheme, with a part for each attempt."""
    names, longest = points["scheme"].values.tolist(), float(points["prbs"].sum("attempt").max())
    for row, name in enumerate(names):
        point, colour = points.sel(scheme=name), looks[name]["color"]
        prbs = point["prbs"].values[point["prbs"].values > 0]
        faces = [to_rgba(colour, 0.2 if attempt else 0.45) for attempt in range(len(prbs))]
        bars = axes.barh(row, prbs, 0.75, left=np.cumsum(prbs) - prbs, color=faces, ec=colour)
        numbers = [f"{n:.0f}" if n > NARROWEST_LABELLED * longest else "" for n in prbs]
        axes.bar_label(bars, numbers, label_type="center", size=9)
        text = f"MCS {point['mcs'].item():.0f}: {point['throughput'].item():.3g} bits/symbol"
        axes.text(prbs.sum(), row, "  " + (text if len(prbs) else "No grant"), va="center")
    axes.set_yticks(range(len(names)), [style.literal(SIZES.get(n, n), 24) for n in names])
    axes.set(xlim=(0, 1.35 * max(longest, 1)), ylim=(len(names) - 0.5, -0.5), xticks=[])
    axes.set_title(f"The PRBs of each attempt at {style.value_label(x, points[x].item())}")
    axes.set_frame_on(False)
    axes.tick_params(length=0)
    axes.grid(visible=False)
