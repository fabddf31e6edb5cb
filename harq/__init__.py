"""Design of variable-rate hybrid ARQ retransmissions.

The names in ``__all__`` are the public interface. Each is imported when it is first used, so
``import harq`` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harq.approximations import gaussian_failure, proposition2_failure
    from harq.channel import Channel
    from harq.design import Design, evaluate
    from harq.errors import AccuracyWarning
    from harq.search import optimize
    from harq.simulation.frames import FrameTrial, simulate_frames
    from harq.simulation.packets import Trial, simulate
    from harq.study.in_memory import sweep

__version__ = "1.0.0"

__all__ = [
    "AccuracyWarning",
    "Channel",
    "Design",
    "FrameTrial",
    "Trial",
    "evaluate",
    "gaussian_failure",
    "optimize",
    "proposition2_failure",
    "simulate",
    "simulate_frames",
    "sweep",
]

_MODULES = {
    "AccuracyWarning": "errors",
    "Channel": "channel",
    "Design": "design",
    "FrameTrial": "simulation.frames",
    "Trial": "simulation.packets",
    "evaluate": "design",
    "gaussian_failure": "approximations",
    "optimize": "search",
    "proposition2_failure": "approximations",
    "simulate": "simulation.packets",
    "simulate_frames": "simulation.frames",
    "sweep": "study.in_memory",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'harq' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"harq.{_MODULES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
