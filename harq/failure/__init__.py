"""Models of the failure probabilities. :mod:`~harq.failure.door` chooses a link's model.

The constants of this package that are called tuned are guarded by tests/scans/accuracy.py.
"""
