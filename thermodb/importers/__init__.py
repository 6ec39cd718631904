"""Turn what the readers found into stored entries."""
