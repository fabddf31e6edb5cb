"""What a user can ask for: the tables, their notation, and the refusals. Nothing here is heavy."""
