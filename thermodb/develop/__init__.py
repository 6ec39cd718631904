"""Method development and peak identification, on top of prediction."""
