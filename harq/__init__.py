"""Design of variable-rate hybrid ARQ retransmissions.

The names in ``__all__`` are the public interface. Each is imported when it is first used, so
``import harq`` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harq.approximations import gaussian_failure, proposition2_failure
    from harq.channel import Channel
    from harq.design import Design
    from harq.errors import AccuracyWarning, InfeasibleError
    from harq.evaluation import evaluate
    from harq.feedback import Feedback
    from harq.link import NrLdpc
    from harq.optimization import optimize
    from harq.pipeline.loading import load
    from harq.pipeline.places import SNAKEFILE
    from harq.policy import Policy
    from harq.simulation.frames import FrameTrial, simulate_frames
    from harq.simulation.packets import simulate
    from harq.simulation.replay import Replay, replay
    from harq.simulation.tally import Trial
    from harq.study.in_memory import sweep

__version__ = "1.1.0"

_MODULES = {
    "SNAKEFILE": "pipeline.places",
    "AccuracyWarning": "errors",
    "Channel": "channel",
    "Design": "design",
    "Feedback": "feedback",
    "FrameTrial": "simulation.frames",
    "InfeasibleError": "errors",
    "NrLdpc": "link",
    "Policy": "policy",
    "Replay": "simulation.replay",
    "Trial": "simulation.tally",
    "evaluate": "evaluation",
    "gaussian_failure": "approximations",
    "load": "pipeline.loading",
    "optimize": "optimization",
    "proposition2_failure": "approximations",
    "replay": "simulation.replay",
    "simulate": "simulation.packets",
    "simulate_frames": "simulation.frames",
    "sweep": "study.in_memory",
}
__all__ = list(_MODULES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'harq' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"harq.{_MODULES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
