"""What a design is played on: the channel, the feedback and the code; and the forms of a plan."""
