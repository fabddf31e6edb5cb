"""What a design is played on: the channel, the feedback and the code; and the forms of a plan."""

from harq.released import former_names

__getattr__ = former_names(__name__)
