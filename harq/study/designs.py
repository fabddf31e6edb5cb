"""Named designs: reading their settings, and what they cannot be played on.

The checked settings of a design always have ``combining``. Beside it stands a ``scheme`` with the
parameters that are replaced in its search, or a plan in its written form.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from harq.parameters.errors import InfeasibleError, InputError, check_choice, suggestion
from harq.parameters.notation import PERCENT, number, plain
from harq.parameters.plans import (
    CARRIED,
    CODE,
    KEYS,
    SIZES,
    TRANSPORT,
    arguments_at,
    kind_of,
    played_at,
)
from harq.parameters.schemes import SCHEMES
from harq.parameters.support import Axes, refusals
from harq.parameters.table import COMBININGS, DEFAULTS, PARAMETERS
from harq.study.models import own_parameters, own_value
from harq.study.values import with_known_keys

if TYPE_CHECKING:
    from harq.link.own_model import OwnModel

Settings = dict[str, Any]
#: What a design that is not optimised may hold.
GIVEN = ("combining", *KEYS, *{name: None for names in CARRIED.values() for name in names})
#: A legend has room for a name of this length.
LONGEST_NAME = 80


def read_designs(
    designs: object, model: "OwnModel | None", axes: Collection[str]
) -> dict[str, Settings]:
    """Each design's checked settings, or one error that has a line for each problem.

    The ``axes`` that the grid names take the place of what a given design carries.
    """
    if not isinstance(designs, Mapping):
        raise InputError(
            f"designs = {designs!r:.80} is not allowed: it must map names to designs, as in "
            "mine: {combining: ir, rho: [0.4, 0.2]}"
        )
    found, errors = dict[str, Settings](), []
    for key, design in designs.items():
        name = tidy_name(key)
        try:
            _check_name(name, found)
            found[name] = _settings(design, model, axes)
        except InputError as error:
            errors += [f"the design {name!r:.100}: {line}" for line in str(error).splitlines()]
    if errors:
        raise InputError("\n".join(errors))
    return found


def tidy_name(name: object) -> str:
    """A name as text, however its accents were typed."""
    return unicodedata.normalize("NFC", str(name)).strip()


def _check_name(name: str, taken: Mapping[str, Any]) -> None:
    if name in taken:
        raise InputError("it is given twice")
    if not 0 < len(name) <= LONGEST_NAME or re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", name):
        raise InputError(f"a name must be one line of 1 to {LONGEST_NAME} characters")
    try:
        scheme = PARAMETERS["scheme"].check(name)
    except InputError:
        return
    raise InputError(f"its name is that of the scheme {scheme}: choose another")


def _settings(design: Any, model: "OwnModel | None", axes: Collection[str]) -> Settings:
    if hasattr(design, "written"):
        design = {"combining": design.combining} | design.written
    if not isinstance(design, Mapping):
        raise InputError(
            "it must be given lengths, as in {combining: ir, rho: [0.4, 0.2]}, or a scheme with "
            "parameters replaced, as in {scheme: vr-ir, snr_db: 10}"
        )
    theirs = own_parameters(model)
    given = with_known_keys(design, (*theirs, *PARAMETERS, *GIVEN))
    known = (*PARAMETERS, *theirs, "combining") if "scheme" in given else GIVEN
    for key in (key for key in given if key not in known):
        if key in (*PARAMETERS, *theirs, *GIVEN):
            raise InputError(
                f"{key} is not allowed here: a design has either lengths of its own, or a scheme "
                "with the parameters that it is optimised for. The link belongs under 'grid:'"
            )
        raise InputError(f"the key {key!r} is not known{suggestion(key, (*known, 'scheme'))}")
    settings = {key: _value(key, value, theirs) for key, value in given.items()}
    if "scheme" in settings:
        combining = SCHEMES[settings["scheme"]].combining
        if settings.setdefault("combining", combining) != combining:
            raise InputError(f"combining must be {combining} for {settings['scheme']}, or left out")
    elif any(KEYS[key].kind != "lengths" for key in settings.keys() & KEYS):
        settings.setdefault("combining", "ir")
    elif "combining" not in settings:
        raise InputError(
            f"it needs a scheme, or its lengths and combining: {', '.join(COMBININGS)}"
        )
    replaced = set() if "scheme" in settings else {*axes} - {*TRANSPORT, *SIZES}
    if "mcs" in settings:  # a grant may stand among rules, if it says that it has no reports
        replaced.discard("cqi_period_ms")
    return {name: value for name, value in settings.items() if name not in replaced}


def _value(key: str, value: Any, theirs: Mapping[str, Any]) -> Any:
    if key in theirs:
        return own_value(key, value, theirs[key])
    if key in PARAMETERS:
        return PARAMETERS[key].read(value)
    if key == "combining":
        return check_choice(key, value, COMBININGS)
    if key == "retx_sizes" and plain(str(value)) in ("none", "null"):
        return []
    if KEYS[key].shape == "tables":
        tables = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
        try:
            return {
                name: [_numbers(name, x) for x in tables[name]] for name in ("thresholds", "rho")
            }
        except (KeyError, TypeError):
            raise InputError("policy must be a harq.Policy, or its thresholds and rho") from None
    return _numbers(key, value) if KEYS[key].shape == "list" else number(key, value, PERCENT)


def _numbers(name: str, given: Any) -> list[Any]:
    """A list as typed. Whatever is no number stays, for the check of the plan to name it."""
    items: Any = [given] if isinstance(given, Mapping) else getattr(given, "values", given)
    if isinstance(items, str):
        items = re.split(r"\s*[,;]\s+|\s+", items.strip())
    items = items.tolist() if hasattr(items, "tolist") else items
    items = items if isinstance(items, list | tuple | range) else [items]
    items = list(items)
    while len(items) > 1 and items[-1] != items[-1]:  # a dataset's padding
        items.pop()
    # A float is taken as it is: rounding its noise away could break a limit that it just keeps.
    return [x if type(x) is float else _number(name, x) for x in items]


def _number(name: str, item: object) -> object:
    infinite = isinstance(item, str) and plain(item) == "inf"
    return float("inf") if infinite else number(name, item, PERCENT)


def design_refusals(settings: Settings, axes: Axes, model: "OwnModel | None") -> Iterator[str]:
    """Why a design cannot be found for these axes, which have no scheme, or played on them."""
    if "scheme" not in settings:
        yield from _plan_refusals(settings, axes, model)
        return
    searched = {**axes, **{key: [x] for key, x in settings.items() if key in PARAMETERS}}
    yield from refusals(searched, model)
    yield from refusals({**axes, **{n: searched[n] for n in TRANSPORT if n in settings}}, model)
    real = "nr-ldpc" in axes.get("code", ())
    for name in "mcs_table", *["packet_bits"] * real:
        if set(searched.get(name, [DEFAULTS[name]])) != set(axes.get(name, [DEFAULTS[name]])):
            yield f"{name} cannot be replaced here, since the design would not fit the grid's"
    periods = (*searched.get("cqi_period_ms", ()), *axes.get("cqi_period_ms", [math.inf]))
    if "cqi_period_ms" in settings and len({period < math.inf for period in periods}) > 1:
        yield (
            "its cqi_period_ms does not fit the grid's: a rule can be played only where there are "
            "reports, and a grant only where there are none"
        )
    example: Settings
    if SCHEMES[settings["scheme"]].adaptive:
        example = {"policy": {"thresholds": [[1]], "rho": [[1]]}}
    else:
        example = {"rho": [1, 1 if SCHEMES[settings["scheme"]].fixed else 2]}
    if "mcs_table" not in axes:
        yield from _plan_refusals({"combining": settings["combining"]} | example, axes, model)


def _plan_refusals(settings: Settings, axes: Axes, model: "OwnModel | None") -> Iterator[str]:
    """Check a plan on the first point, and on those that differ from it along one axis."""
    from harq.link.given import check_plan
    from harq.link.link import Link

    first = DEFAULTS | {name: values[0] for name, values in axes.items()}
    others = ({name: x} for name in axes if name != "snr_db" for x in axes[name][1:])
    points, unfit = [first | other for other in [{}, *others]], list[str]()
    for values in points:
        try:
            if settings.get("mcs_table", values["mcs_table"]) != values["mcs_table"]:
                raise InputError(
                    f"its MCS is in table {settings['mcs_table']}, and so must the grid's be"
                )
            values = played_at(settings, values)
            if kind_of(settings) == "lengths" and values["code"] == "ideal":
                values |= {name: DEFAULTS[name] for name in CODE}
            link = Link.of(values, model)
            plan = check_plan(settings["combining"], link, arguments_at(settings, values))[1]
        except InfeasibleError as error:  # such a point is marked, unless all are like it
            unfit.append(str(error))
        except InputError as error:
            yield from str(error).splitlines()
            return
    if len(unfit) == len(points):
        yield unfit[0]
    elif settings["combining"] == "chase" and not model and "ideal" in axes.get("code", ["ideal"]):
        scheme = SCHEMES["fr-chase" if len(set(plan.rho) - {0}) == 1 else "vr-chase"]
        for name in scheme.unsupported.keys() & {"correlation", "fading"}:
            if set(axes.get(name, ())) - {DEFAULTS[name]}:
                yield f"{name} is not allowed for these Chase lengths: {scheme.unsupported[name]}"
