"""Warnings about input that can be read, but that probably does not mean what it is taken for."""

import inspect
import warnings


def doubt(message: str) -> None:
    """Warn in the name of the first caller outside harq, so that the user sees their own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "harq":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
