"""Finding stored entries and their provenance."""
