"""What imports what."""

import ast
import subprocess
import sys

import pytest

import harq
from harq.pipeline.places import PACKAGE


def loaded_by(code):
    script = f"import sys\n{code}\nprint('\\n', *sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


COMMAND = "from harq.cli import main; main({!r}.split(), standalone_mode=False)"


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import harq", {"numpy"}),
        (COMMAND.format("--help"), {"numpy", "pydantic"}),
        (
            COMMAND.format("optimize --scheme vr-ir --snr-db 10 --K 2"),
            {"xarray", "snakemake", "matplotlib"},
        ),
        ("import harq; harq.simulate, harq.simulate_frames", {"harq.failure", "harq.search"}),
        ("import harq.nr.transceiver", {"harq.link", "harq.search"}),
        ("import harq.report.figures", {"harq.failure", "harq.pipeline"}),
        ("import harq.pipeline.run", {"scipy", "netCDF4", "matplotlib"}),
    ],
)
def test_nothing_is_loaded_before_it_is_needed(code, absent):
    assert not loaded_by(code) & absent


#: From the lowest layer to the highest.
LAYERS = [
    *("released", "numerics", "parameters", "nr", "link", "design", "simulation", "failure"),
    *("search", "api", "study", "report", "pipeline", "cli", "__main__"),
]
#: All that the searches may know of links and models.
INTERFACES = {
    *("failure", "failure.model", "failure.testbed", "link", "link.feedback", "link.grant"),
    *("link.performance", "link.plan", "link.policy", "link.protocol"),
    *("simulation.endings", "simulation.intervals"),  # statistics, which know no link
}
MODULES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
    if "plugins" not in file.parts and file != PACKAGE / "__init__.py"
}


def imports_of(module):
    """The package's modules that one imports anywhere, inside its functions too."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return {name.removeprefix("harq.") for name in names if name.startswith("harq.")} & {*MODULES}


def layer(module):
    return LAYERS.index(module.partition(".")[0])


def test_imports_point_only_down_the_layers():
    assert not [(a, b) for a in MODULES for b in imports_of(a) if layer(b) > layer(a)]


def test_the_searches_reach_no_channel_and_no_concrete_model():
    reached = waiting = {module for module in MODULES if module.startswith("search")}
    while waiting:
        waiting = set().union(*map(imports_of, waiting)) - reached
        reached = reached | waiting
    guarded = [LAYERS.index(name) for name in ("link", "design", "simulation", "failure")]
    assert {module for module in reached if layer(module) in guarded} <= INTERFACES


def test_only_the_door_chooses_a_model():
    models = {
        f"failure.{name}"
        for name in ("exact", "averaged", "function", "samples", "decoded", "scheduled")
    }
    assert {module for module in MODULES if imports_of(module) & models} == {"failure.door"}


def test_every_public_name_is_documented_and_in_the_manual():
    manual = (PACKAGE.parent / "docs/python.md").read_text(encoding="utf-8")
    for name in harq.__all__:
        assert getattr(harq, name).__doc__
        assert name in manual
