"""The carriers that 5G has. Any other is still computed, but gets a warning."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from harq.parameters.table import DEFAULTS

#: TS 38.101-1 and -2, table 5.3.2-1: the PRBs of the widest carrier, by the spacing in kHz.
WIDEST = {15: 270, 30: 273, 60: 264, 120: 264, 480: 248, 960: 148}
#: TS 38.211, 7.4.1.1: of a PRB's 168 resource elements, the reference signal takes at least four.
MOST_DATA_SYMBOLS = 164
#: TS 38.214, table 5.1.2.2.1-1; and 1 for an allocation of type 1.
GROUP_SIZES = (1, 2, 4, 8, 16)


def warn_of_carrier(values: Mapping[str, Any], prbs: int) -> None:
    """Warn if 5G has no carrier with these parameters on which an attempt has so many ``prbs``."""
    if faults := list(_faults(DEFAULTS | dict(values), prbs)):
        warnings.warn(f"5G has no such carrier: {'; '.join(faults)}", stacklevel=2)


def _faults(values: Mapping[str, Any], prbs: int) -> Iterator[str]:
    spacing, carrier = values["subcarrier_spacing"], values["max_prbs"]
    if spacing not in WIDEST:
        yield f"subcarrier_spacing = {spacing:g} is not one of {', '.join(map(str, WIDEST))} kHz"
    widest = WIDEST.get(spacing, max(WIDEST.values()))
    if widest < carrier != DEFAULTS["max_prbs"]:
        yield f"max_prbs = {carrier} is wider than the {widest} PRBs at {spacing:g} kHz"
    elif prbs > widest:
        yield (
            f"an attempt of {prbs} PRBs is wider than the {widest} at {spacing:g} kHz, so set "
            "max_prbs"
        )
    if values["prb_symbols"] > MOST_DATA_SYMBOLS:
        yield (
            f"prb_symbols = {values['prb_symbols']} leaves no room for reference signals, with "
            f"which a PRB has at most {MOST_DATA_SYMBOLS}"
        )
    if values["rbg_size"] not in GROUP_SIZES:
        yield f"rbg_size = {values['rbg_size']} is not one of {', '.join(map(str, GROUP_SIZES))}"
