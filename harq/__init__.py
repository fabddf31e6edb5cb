"""Design of variable-rate hybrid ARQ retransmissions.

The names in ``__all__`` are the public interface. Each is imported when it is first used, so
``import harq`` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from harq.released import restore_modules

if TYPE_CHECKING:
    from harq.api.approximations import gaussian_failure as gaussian_failure
    from harq.api.approximations import proposition2_failure as proposition2_failure
    from harq.api.evaluation import evaluate as evaluate
    from harq.api.optimization import optimize as optimize
    from harq.design import Design as Design
    from harq.link.channel import Channel as Channel
    from harq.link.feedback import Feedback as Feedback
    from harq.link.link import NrLdpc as NrLdpc
    from harq.link.policy import Policy as Policy
    from harq.parameters.errors import AccuracyWarning as AccuracyWarning
    from harq.parameters.errors import InfeasibleError as InfeasibleError
    from harq.pipeline.loading import load as load
    from harq.pipeline.places import SNAKEFILE as SNAKEFILE
    from harq.simulation.frames import FrameTrial as FrameTrial
    from harq.simulation.frames import simulate_frames as simulate_frames
    from harq.simulation.packets import simulate as simulate
    from harq.simulation.replay import Replay as Replay
    from harq.simulation.replay import replay as replay
    from harq.simulation.tally import Trial as Trial
    from harq.study.in_memory import sweep as sweep

__version__ = "1.3.0"

restore_modules()

_MODULES = {
    "SNAKEFILE": "pipeline.places",
    "AccuracyWarning": "parameters.errors",
    "Channel": "link.channel",
    "Design": "design",
    "Feedback": "link.feedback",
    "FrameTrial": "simulation.frames",
    "InfeasibleError": "parameters.errors",
    "NrLdpc": "link.link",
    "Policy": "link.policy",
    "Replay": "simulation.replay",
    "Trial": "simulation.tally",
    "evaluate": "api.evaluation",
    "gaussian_failure": "api.approximations",
    "load": "pipeline.loading",
    "optimize": "api.optimization",
    "proposition2_failure": "api.approximations",
    "replay": "simulation.replay",
    "simulate": "simulation.packets",
    "simulate_frames": "simulation.frames",
    "sweep": "study.in_memory",
}

if not TYPE_CHECKING:  # type checkers read the imports above
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'harq' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"harq.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
