"""From a dataset to figures, the interactive page, and the report on the paper."""
