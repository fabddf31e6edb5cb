"""A sweep as one interactive page that needs no server and no network."""

from harq.report.page.document import render

__all__ = ["render"]
