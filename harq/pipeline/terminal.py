"""What the command and the workflow's display both need of the terminal."""

import shutil
from typing import Any


def bar_size() -> dict[str, Any]:
    """The room for a bar. tqdm would draw none on a terminal that gives its size as 0."""
    columns, lines = shutil.get_terminal_size()
    return {"ncols": min(columns, 100) - 1, "nrows": lines}
