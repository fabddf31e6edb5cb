"""The table of schemes. A scheme is a combining and a search over its lengths."""

from dataclasses import dataclass

from harq import limits
from harq.errors import InputError, Range, check_choice


@dataclass(frozen=True)
class Scheme:
    """One row of the table.

    Attributes
    ----------
    search
        The name of a function in :data:`harq.search.SEARCHES`. A name, so that this table can
        be read without loading the numerical code.
    exact
        Whether it maximises the exact throughput, and so can take constraints.
    """

    name: str
    combining: str
    search: str
    exact: bool = True
    attempts: Range = limits.ATTEMPTS
    max_outage: Range = limits.MAX_OUTAGE

    @property
    def baseline(self) -> str:
        """The fixed-rate scheme with the same combining."""
        return f"fr-{self.combining}"

    def check_attempts(self, value: object) -> int:
        """Return K, or say why this scheme cannot take it."""
        return int(self._check(self.attempts, "K", value))

    def check_max_outage(self, value: object) -> float | None:
        """Return the outage cap, None if it limits nothing, or say why it is refused."""
        if value is None or self._check(self.max_outage, "max_outage", value) == 1:
            return None
        self._check_exact("max_outage", value)
        return self._check(self.max_outage, "max_outage", value)

    def check_budget(self, value: object, size: int) -> float | None:
        """Return the delay budget, None if it limits nothing, or say why it is refused."""
        if value is None:
            return None
        self._check_exact("max_mean_attempts", value)
        least = 1 + self.max_outage.low * (size > 1)
        try:
            budget = Range(least).check("max_mean_attempts", value)
        except InputError as error:
            raise InputError(
                f"{error}, since every packet takes one attempt and that one can always fail"
            ) from None
        return budget if budget < size else None

    def _check(self, allowed: Range, name: str, value: object) -> float:
        try:
            return allowed.check(name, value)
        except InputError as error:
            raise InputError(f"{error} for {self.name}") from None

    def _check_exact(self, name: str, value: object) -> None:
        if not self.exact:
            raise InputError(
                f"{name} = {value!r} is not allowed for {self.name}: the paper's dynamic program "
                "takes no constraint. Use vr-ir"
            )


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("fr-i", "i", "fixed_rate"),
        Scheme("vr-i", "i", "variable_type_i"),
        Scheme("fr-chase", "chase", "fixed_rate"),
        Scheme(
            "vr-chase",
            "chase",
            "by_ordering",
            attempts=limits.CHASE_ATTEMPTS,
            max_outage=limits.CHASE_MAX_OUTAGE,
        ),
        Scheme("fr-ir", "ir", "fixed_rate"),
        Scheme("vr-ir", "ir", "by_opening"),
        Scheme("vr-ir-dp", "ir", "dynamic_program", exact=False),
    )
}


def check_scheme(name: object) -> Scheme:
    """The scheme that ``name`` spells: ``vr-ir``, ``VR_IR`` and ``VR-HARQ-IR`` are the same."""
    return SCHEMES[check_choice("scheme", name, SCHEMES)]
