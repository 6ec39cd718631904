"""Review, audit and history of what is stored, and the catalogue of named things."""
