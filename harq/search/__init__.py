"""The searches. They see a :class:`~harq.failure.model.FailureModel`, and never a channel.

The constants of this package that are called tuned are guarded by tests/scans/optima.py.
"""
