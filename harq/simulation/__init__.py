"""Monte Carlo simulation. It checks the analysis, so it imports nothing from ``harq.failure``."""
