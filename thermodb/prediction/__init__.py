"""Choosing entries for a mixture, and predicting its chromatogram with intervals."""
