"""Plain values that the floors pass to each other. Everything is in SI units: seconds, kelvin, metres."""
