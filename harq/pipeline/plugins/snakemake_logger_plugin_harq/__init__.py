"""Snakemake finds a logger by the name of its package. ``harq run`` puts this folder on the path."""

from harq.pipeline.console import Console as LogHandler

__all__ = ["LogHandler"]
