"""The traits that follow from a channel, whichever model computes its failures."""

from dataclasses import replace
from typing import Any

from harq.failure.model import Traits
from harq.link.channel import Channel
from harq.link.modulation import Constellation


def traits_of(channel: Channel, **own: Any) -> Traits:
    """The channel's traits under an ideal code, with the model's ``own`` in their place."""
    traits = Traits(
        capacity=channel.capacity,
        spread=channel.capacity_std / channel.capacity,
        bits=channel.alphabet.bits,
        saturates=isinstance(channel.alphabet, Constellation),
        diversity=channel.law.m,
        shape=channel.law.shape,
        correlated=bool(channel.correlation or channel.snr_error_db),
    )
    if channel.own_law:
        snr, weights = channel.own_law.nodes()
        shape = 1 / float(weights @ (snr / channel.own_law.mean - 1) ** 2)
        # Nothing is known of its tail, so the slowest fall of a built-in law is assumed.
        traits = replace(traits, diversity=1 / 2, shape=shape, familiar=False)
    return replace(traits, **own)
