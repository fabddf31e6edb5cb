"""The one place where a link chooses its model. ``evaluate`` and every search go through it.

A model's module is imported only if it is chosen.
"""

from harq.failure.model import FailureModel, Model
from harq.link.channel import Channel
from harq.link.link import Link
from harq.link.own_laws import Empirical


def model_for(combining: str, link: Link) -> Model:
    """The model of this combining on this link."""
    channel = link.channel
    if not isinstance(channel, Channel):
        from harq.failure.function import FunctionModel

        return FunctionModel(combining, channel)
    if link.feedback.cqi_period_ms:
        from harq.failure.scheduled import Scheduled

        return Scheduled(combining, link)
    if link.code:
        from harq.failure.decoded import Decoded

        return Decoded(combining, link)
    if channel.snr_error_db:
        from harq.failure.averaged import Averaged

        return Averaged(combining, channel, ideal_model)
    return ideal_model(combining, channel)


def ideal_model(combining: str, channel: Channel) -> FailureModel:
    """The model of an ideal code at a known mean SNR."""
    if channel.own_law:
        from harq.failure.lattice import LatticeModel
        from harq.failure.samples import SamplesModel

        kind = SamplesModel if isinstance(channel.own_law, Empirical) else LatticeModel
        return kind(combining, channel)
    from harq.failure.exact import ExactModel

    return ExactModel(combining, channel)
