"""The curves of one panel, with their intervals and a mark at each point that is out of the way.

A point without a value is marked above the frame, where its height cannot be read as one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, Transform

from harq.report.contents import STATUS_TEXTS, Status
from harq.report.figures import style
from harq.report.lines import lines_of
from harq.study.tables import scalar_axes

Look = dict[str, Any]

#: A logarithmic axis stops here; smaller probabilities are not resolved for every scheme.
LEAST_PROBABILITY = 1e-12
#: The height in points of each curve's row of marks above the frame.
LANE = 6.5
#: More markers than this would hide a curve's dashes.
MOST_MARKERS = 12
MARKS: dict[Status, Look] = {
    status: {"label": STATUS_TEXTS[status], "marker": marker, "markersize": size, "linestyle": ""}
    for status, marker, size in (
        (Status.BROKEN, "o", 8),
        (Status.INFEASIBLE, "x", 4),
        (Status.UNRESOLVED, "$?$", 5.5),
        (Status.MISSING, "_", 5),
    )
}
UPPER_BOUND: Look = {"label": "Upper bound", "marker": "v", "markersize": 5, "linestyle": ""}


def looks_of(data: xr.Dataset) -> dict[str, Look]:
    """How each scheme and design of a sweep is drawn."""
    looks = {
        name: line | {"label": style.literal(line["label"])}
        for name, line in lines_of(data).items()
    }
    exact = not ({"code", "mcs_table"} & {*data.dims, *scalar_axes(data)} or "model" in data.attrs)
    if "vr-ir" in looks and not exact:
        looks["vr-ir"]["label"] = "VR-IR"
    return looks


@dataclass
class Painter:
    """Draws the variable ``name`` along ``x``, and collects a key for each mark that it uses.

    A second axis may be ``marked``: each of its values then has a marker and a curve of its own.
    """

    name: str
    x: str
    looks: Mapping[str, Look]
    marked: str | None = None
    log: bool = False
    keys: dict[str, Look] = field(default_factory=dict)

    def draw(self, axes: Axes, data: xr.Dataset) -> int:
        """Draw a cut of an annotated sweep, and return the lanes used above the frame."""
        positions = np.array(style.lay_out_x(axes, self.x, data[self.x].values.tolist()))
        count, lanes = len(positions), 0
        sizes = {"markersize": 4 if self.marked or count == 1 else 2.5}
        sizes["markevery"] = (count - 1) // MOST_MARKERS + 1
        for scheme in data["scheme"].values.tolist():
            family = data.sel(scheme=scheme)
            cuts = range(data.sizes[self.marked]) if self.marked else []
            curves = [family.isel({self.marked: n}) for n in cuts] or [family]
            for curve, marker in zip(curves, style.MARKERS, strict=False):
                marker = marker if self.marked or count <= MOST_MARKERS else ""
                look = sizes | {"marker": marker} | self.looks[scheme]
                absent = self._curve(axes, positions, curve, look)
                if absent.any() and self.x != "attempt":
                    lanes += 1
                    self._lane(axes, lanes, positions[absent], curve["status"].values[absent], look)
        if self.log:
            axes.set_yscale("log")
        return lanes

    def _curve(self, axes: Axes, x: np.ndarray, curve: xr.Dataset, look: Look) -> np.ndarray:
        """Draw one curve, and return where it has no value for a reason that has a mark."""
        values, status = curve[self.name].values, curve["status"].values
        ceiling = curve.get(f"{self.name}_ceiling", np.nan)
        heights = np.fmax(np.fmax(values, np.asarray(ceiling)), LEAST_PROBABILITY)
        heights = np.where(self.log & ~np.isnan(values), heights, values)
        below = heights > values
        axes.plot(x, np.where(below, np.nan, values), **look)
        if (bounds := curve.get(f"{self.name}_interval")) is not None:
            ends = bounds.transpose(self.x, "bound").values
            style.intervals(axes, x[~below], ends[~below], look["color"])
            heights = np.where(below, np.fmax(heights, ends[:, 1]), heights)
        some = np.flatnonzero(below)[:: look["markevery"]]
        self._mark(axes, UPPER_BOUND, x[some], heights[some], look, mfc=look["color"])
        for kind, mark in MARKS.items():
            there = (status == kind) & ~np.isnan(values)
            self._mark(axes, mark, x[there], heights[there], look, mfc="none")
        return np.isnan(values) & (status > Status.BROKEN)

    def _lane(
        self, axes: Axes, lane: int, x: np.ndarray, status: Sequence[int], look: Look
    ) -> None:
        def above(transform: Transform, shift: float = 0) -> Look:
            inches = shift / 72, lane * LANE / 72
            offset = ScaledTranslation(*inches, axes.figure.dpi_scale_trans)
            return {"transform": transform + offset, "clip_on": False}

        axes.update_datalim(np.column_stack([x, x]), updatey=False)
        for kind, mark in MARKS.items():
            there = x[np.equal(status, kind)]
            place = above(axes.get_xaxis_transform())
            self._mark(axes, mark, there, np.ones(len(there)), look, **place)
        if self.marked:  # the lane begins with its curve's marker
            axes.plot(0, 1, **look | above(axes.transAxes, -LANE))

    def _mark(self, axes: Axes, mark: Look, x: Any, y: Any, look: Look, **more: Any) -> None:
        if len(x):
            axes.plot(x, y, color=look["color"], **mark, **more)
            self.keys[mark["label"]] = key_of(mark)


def key_of(mark: Look) -> Look:
    """A mark as the legend shows it, in no scheme's colour."""
    return mark | {"color": "0.2", "markerfacecolor": "0.2" if mark is UPPER_BOUND else "none"}


def set_titles(grid: Sequence[Axes], titles: Sequence[str], lanes: int) -> None:
    """Title the panels above their lanes, and make the figure taller by those."""
    for axes, title in zip(grid, titles, strict=True):
        axes.set_title(title or " " * bool(lanes), pad=6 + LANE * lanes, y=1)
    figure, rows = grid[0].get_figure(root=True), len({a.get_position().y0 for a in grid})
    assert figure
    figure.set_figheight(figure.get_figheight() + rows * lanes * LANE / 72)
