"""What a grant or a rule is worth to a 5G scheduler, what it costs, and what to set."""

import textwrap
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure, SubFigure
from scipy.constants import kmh, speed_of_light

from harq.report.contents import annotated, baselines_of, designs_of, with_gain
from harq.report.figures import style
from harq.report.figures.curves import Look, Painter, looks_of, set_titles
from harq.report.figures.facets import axes_by_size, choices, draw_reference, one_cut
from harq.study.tables import has_reports, scalar_axes

GRANT_NAMES = {"fr-ir": "Equal sizes (fr-ir)", "vr-ir": "Variable sizes (vr-ir)"}
RULE_NAMES = {"fr-ir": "Best target (fr-ir)", "vr-ir": "Best rule (vr-ir)"}
INTERVAL: Look = {"label": "95% interval", "marker": "|", "ms": 8, "ls": "", "color": "0.2"}
#: Up to this many SNRs each have a tick.
MOST_TICKS = 7
#: Two decades keep the outage's ticks at powers of ten, whose labels fit a narrow panel.
LEAST_OUTAGE_SPAN = 100
#: The most values of a second axis that get a block of panels.
MOST_BLOCKS = 3
#: Inches for a row of panels, and for one scheme's bar.
ROW_HEIGHT, BAR_HEIGHT = 2.1, 0.2
#: The characters of a bar's name, and the most in the text after it.
NAME_CHARACTERS, TEXT_CHARACTERS = 24, 60
#: A bar's part is too narrow for its number below this share of the axis, for each digit.
DIGIT_WIDTH = 0.012
#: The carrier frequency at which a Doppler shift is also given as a speed.
CARRIER_GHZ = 3.5


def against_practice(data: xr.Dataset) -> Figure:
    """Throughput, gain, attempts and outage against SNR, and what to set at the middle SNR.

    The gain is over the first named design, which stands for today's practice, or else over equal
    sizes. If a second axis varies, such as the speed, its values each get a block of these panels.
    """
    dims, designs = axes_by_size(data), designs_of(data)
    x = "snr_db" if data.sizes["snr_db"] > 1 else dims[0]
    second = [name for name in dims if name != x and data.sizes[name] > 1][:1]
    where = {name: value for name, value in one_cut(data).items() if name not in (x, *second)}
    names = [*designs, *(name for name in data["scheme"].values.tolist() if name not in designs)]
    cut = annotated(data).sel(where).sel(scheme=names)
    known = RULE_NAMES if has_reports(cut).all() else GRANT_NAMES
    short = {name: known.get(name, name) for name in names}
    looks: dict[str, Look] = {
        name: look | {"label": _label(short[name], designs.get(name, {}))}
        for name, look in looks_of(data).items()
    }
    rival = next(iter([*designs, *baselines_of(data).values()]), None) if len(names) > 1 else None

    places = choices(cut, second, MOST_BLOCKS)
    rows = 1 if second else 2
    heights = [rows * ROW_HEIGHT, 0.35 + BAR_HEIGHT * len(names)] * len(places)
    figure = Figure(figsize=(style.PAGE_WIDTH, sum(heights) + 0.9), layout="constrained")
    layout = figure.add_gridspec(len(heights), height_ratios=heights)
    parts = [figure.add_subfigure(layout[n]) for n in range(len(heights))]
    keys: dict[str, Look] = {}
    grids = []
    for place, above, below in zip(places, parts[::2], parts[1::2], strict=True):
        block = cut.sel(place)
        grids.append(_curves(above, rows, block, Painter("", x, looks, keys=keys), rival))
        _settings(below.subplots(), block.isel({x: block.sizes[x] // 2}), x, short, looks)
        if place:
            above.suptitle(_block_title(place), size="medium", weight="bold")
    for grid in grids[1:]:
        for name, axes in grid.items():
            axes.sharey(grids[0][name])
            axes.autoscale(axis="y")
    grids[0]["throughput"].set_ylim(0, 1.05 * grids[0]["throughput"].get_ylim()[1])
    low, high = grids[0]["outage"].get_ylim()
    grids[0]["outage"].set_ylim(min(low, high / LEAST_OUTAGE_SPAN), high)
    style.heading(figure, style.describe(where | scalar_axes(data)))
    style.legend(figure, [*(looks[name] for name in names), *keys.values(), INTERVAL], 3)
    return figure


def _curves(
    part: SubFigure, rows: int, cut: xr.Dataset, painter: Painter, rival: str | None
) -> dict[str, Axes]:
    """The panels of curves, in one or two ``rows``. The gain is over the ``rival``, if any."""
    over = "equal sizes" if rival == "fr-ir" else rival
    titles = {
        "throughput": "Throughput (bits/symbol)",
        "gain": style.literal(f"Gain over {over} (%)", rows * style.PAGE_CHARACTERS // 4),
        "mean_attempts": "Mean attempts a packet",
        "outage": "Outage: packets lost",
    }
    names = ["throughput", "gain" if rival else "throughput", "mean_attempts", "outage"]
    mosaic = np.reshape(names, (rows, -1))
    grid: dict[str, Axes] = part.subplot_mosaic(mosaic.tolist(), sharex=True)
    lanes = 0
    for name, axes in grid.items():
        painter = replace(painter, name=name, log=name == "outage")
        values = cut
        if name == "gain" and rival:
            values = with_gain(cut, {n: rival for n in cut["scheme"].values.tolist() if n != rival})
            axes.axhline(0, **painter.looks[rival], zorder=1)
        lanes = max(lanes, painter.draw(axes, values))
        if name == "outage":
            draw_reference(axes, cut, painter)
        if name not in mosaic[-1]:
            axes.set_xlabel("")
    set_titles([*grid.values()], [titles[name] for name in grid], lanes)
    if painter.x == "snr_db" and cut.sizes["snr_db"] <= MOST_TICKS:
        grid["outage"].set_xticks(cut["snr_db"].values)
    return grid


def _block_title(place: Mapping[Hashable, Any]) -> str:
    title, doppler_hz = style.describe(place), place.get("doppler_hz", np.inf)
    if np.isinf(doppler_hz):
        return title
    speed = doppler_hz * speed_of_light / (CARRIER_GHZ * 1e9) / kmh
    return f"{title} ({float(f'{speed:.2g}'):g} km/h at {CARRIER_GHZ} GHz)"


def _label(name: str, settings: dict[str, Any]) -> str:
    """An optimised design's label says what it was optimised for."""
    label = style.literal(name)
    if "scheme" not in settings:
        return label
    replaced = style.describe(
        {n: x for n, x in settings.items() if n not in ("scheme", "combining")}
    )
    return f"{label} ({', '.join(filter(None, [settings['scheme'], replaced]))})"


def _settings(
    axes: Axes, points: xr.Dataset, x: str, names: Mapping[str, str], looks: Mapping[str, Look]
) -> None:
    """A bar for each scheme, with a part for the PRBs of each attempt, and what to set after it."""
    texts = [_setting(points.sel(scheme=name)) for name in names]
    texts = ["  " + textwrap.shorten(text, TEXT_CHARACTERS, placeholder=" …") for text in texts]
    # The share of the axis that each text leaves to its bar.
    room = 1 - np.array([len(text) for text in texts]) / (style.PAGE_CHARACTERS - NAME_CHARACTERS)
    width = max(np.max(points["prbs"].sum("attempt").values / room), 1)
    for row, (name, text) in enumerate(zip(names, texts, strict=True)):
        prbs, colour = points["prbs"].sel(scheme=name).values, looks[name]["color"]
        prbs = prbs[prbs > 0]
        faces = [to_rgba(colour, 0.2 if attempt else 0.45) for attempt in range(len(prbs))]
        bars = axes.barh(row, prbs, 0.8, left=np.cumsum(prbs) - prbs, color=faces, ec=colour)
        numbers = [f"{n:.0f}" if n > DIGIT_WIDTH * len(f"{n:.0f}") * width else "" for n in prbs]
        axes.bar_label(bars, numbers, label_type="center", size=8.5)
        axes.text(prbs.sum(), row, text, va="center")
    axes.set_yticks(range(len(names)), [style.literal(n, NAME_CHARACTERS) for n in names.values()])
    axes.set(xlim=(0, width), ylim=(len(names) - 0.5, -0.5), xticks=[])
    title = f"What to set at {style.value_label(x, points[x].item())}, and the PRBs of each attempt"
    axes.set_title(title + " at the most used MCS" * bool(points["prbs_at_mcs"].count()))
    axes.set_frame_on(False)
    axes.tick_params(length=0)
    axes.grid(visible=False)


def _setting(point: xr.Dataset) -> str:
    """A point's rule, or its grant's MCS."""
    if point["throughput"].isnull():
        return "No rule" if has_reports(point) else "No grant"
    if point["mcs"].notnull():
        return f"MCS {point['mcs'].item():.0f}: {point['throughput'].item():.3g} bits/symbol"
    reached = None if point["target_reached"] else point["failure"].values[0]
    sizes = point["retx_sizes"].dropna("attempt").values
    return style.rule_text(point["target_bler"].item(), sizes, reached)
