"""Hypothesis strategies over the whole supported range."""

import math

from hypothesis import strategies as st

import harq
from harq.link.modulation import MODULATIONS


def log_uniform(low, high):
    return st.floats(math.log(low), math.log(high)).map(lambda x: min(max(math.exp(x), low), high))


paper_channels = st.builds(harq.Channel, st.floats(-20, 50), log_uniform(0.5, 50))
link_channels = st.builds(
    harq.Channel,
    st.floats(-20, 50),
    log_uniform(0.5, 50),
    st.just(0) | st.floats(0, 100),
    st.sampled_from(list(MODULATIONS)),
)
#: Lengths in units of 1/capacity, with ties and ratios of 1000 to 1.
lengths = st.lists(st.sampled_from([0.5, 1.0]) | log_uniform(0.003, 3), min_size=1, max_size=5)
