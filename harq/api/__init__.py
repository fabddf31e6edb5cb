"""The public functions that join a link to its model and to a search."""
