"""Array types and the limits of floating point."""
