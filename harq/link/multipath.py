"""The tapped delay lines of 3GPP TS 38.101-4, annex B.2.1."""

from typing import NamedTuple

import numpy as np

from harq.numerics.arrays import Floats


class Profile(NamedTuple):
    """The taps, and whether the first is a line of sight, which does not fade."""

    delay_ns: tuple[float, ...]
    power_db: tuple[float, ...]
    line_of_sight: bool = False

    @property
    def shares(self) -> Floats:
        """Each tap's share of the power."""
        power = 10 ** (np.array(self.power_db) / 10)
        return power / power.sum()

    @property
    def rice_k(self) -> float:
        """The Rice factor of one subcarrier."""
        return float(self.shares[0] / (1 - self.shares[0])) if self.line_of_sight else 0.0


def flat_profile(rice_k: float) -> Profile:
    """A channel without any delay, with this linear Rice factor. At inf it does not fade."""
    if rice_k in (0, np.inf):
        return Profile((0,), (0,), line_of_sight=rice_k > 0)
    return Profile((0, 0), (10 * np.log10(rice_k), 0), line_of_sight=True)


# fmt: off
PROFILES = {
    "tdla10": Profile(
        (0, 4, 6, 8, 16, 18, 22, 24, 26, 30, 40, 44, 46, 48, 50, 96),
        (-16.1, 0, -4, -10.2, -18.6, -9.3, -13.7, -17.9, -13.5, -14, -15.4, -18.9, -21, -21.6,
         -19.3, -25.9),
    ),
    "tdla30": Profile(
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2),
    ),
    "tdlb100": Profile(
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "tdlc60": Profile(
        (0, 15, 40, 50, 55, 75, 80, 130, 210, 300, 360, 520),
        (-7.8, -0.3, 0, -8.9, -14.5, -8.5, -10.2, -12.1, -13.9, -15.2, -16.9, -19.4),
    ),
    "tdlc300": Profile(
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16),
    ),
    "tdld10": Profile(
        (0, 0, 6, 14, 18, 26, 40, 80, 94, 98, 126),
        (-0.2, -12.4, -21.1, -16.7, -18.3, -22, -27.9, -23.7, -24.9, -30, -27.7),
        line_of_sight=True,
    ),
    "tdld30": Profile(
        (0, 0, 20, 40, 55, 80, 120, 240, 285, 290, 375),
        (-0.2, -12.4, -21, -16.7, -18.3, -21.9, -27.8, -23.6, -24.8, -30, -27.6),
        line_of_sight=True,
    ),
}
# fmt: on
