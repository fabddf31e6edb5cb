"""Designing on a real code. Every figure reported comes from its decoder."""
