"""Which compound, and which phase, a name means."""
