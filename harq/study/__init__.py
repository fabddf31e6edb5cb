"""Parameter sweeps: the grid, its configuration, and the dataset of results."""
