"""Evaluating and designing on the real code. Every figure reported comes from its decoder."""
