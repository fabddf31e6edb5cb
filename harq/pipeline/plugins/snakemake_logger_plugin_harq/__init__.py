"""Snakemake finds a logger by its package's name. ``harq run`` puts this folder on the path."""

from harq.pipeline.console import Console as LogHandler

__all__ = ["LogHandler"]
