"""The paper, checked: the numbers of its figures, a verdict on each claim, and the report."""
