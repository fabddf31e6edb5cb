"""A colour and a dash pattern for each scheme and named design, in the figures and on the page.

The schemes' colours are Okabe and Ito's, and the designs' are from Tol's muted and dark sets.
Colour-blind readers can tell them apart, and the dashes carry the same information in grey print.
"""

from typing import Any

import xarray as xr

BLUE, GREEN, RED = "#0072B2", "#009E73", "#D55E00"
ORANGE, PURPLE, SKY = "#E69F00", "#CC79A7", "#56B4E9"
#: Two more than that palette has for lines on white. The first is from Tol's muted one.
WINE, GREY = "#882255", "#595959"
DESIGN_COLOURS = ("#44AA99", "#332288", "#999933", "#AA4499", "#117733", "#CC6677", "#663333")
#: A design's line is one of these dashes and some dots, in line widths. No scheme's has this gap.
DESIGN_DASHES, DESIGN_GAP = (6, 1.8, 11), 1.6

LINES: dict[str, dict[str, Any]] = {
    "ar-ir": {"label": "AR-IR, adaptive", "color": WINE, "linestyle": (0, (8, 1.2, 2.5, 1.2))},
    "vr-ir": {"label": "VR-IR, exact optimum", "color": BLUE, "linestyle": "-"},
    "vr-ir-dp": {"label": "VR-IR, dynamic program", "color": GREEN, "linestyle": (0, (7, 1.2))},
    "fr-ir": {"label": "FR-IR", "color": RED, "linestyle": (0, (3, 2))},
    "vr-chase": {"label": "VR-Chase", "color": ORANGE, "linestyle": (0, (5, 1.5, 1, 1.5))},
    "fr-chase": {"label": "FR-Chase", "color": PURPLE, "linestyle": (0, (1, 1.2))},
    "vr-i": {"label": "VR type I", "color": SKY, "linestyle": (0, (4, 1, 1, 1, 1, 1))},
    "fr-i": {"label": "FR type I", "color": GREY, "linestyle": (0, (1, 3))},
}


def lines_of(data: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The line of each name on a sweep's scheme axis. No two designs have the same dashes."""
    names = data["scheme"].values.tolist()
    designs = [name for name in names if name not in LINES]
    return {name: LINES.get(name) or _design_line(name, designs.index(name)) for name in names}


def _design_line(name: str, number: int) -> dict[str, Any]:
    dots, dash = divmod(number, len(DESIGN_DASHES))
    return {
        "label": name,
        "color": DESIGN_COLOURS[number % len(DESIGN_COLOURS)],
        "linestyle": (0, (DESIGN_DASHES[dash], DESIGN_GAP, *(0.8, DESIGN_GAP) * dots)),
    }
