"""The one fitter: arrays in, arrays out. It knows nothing of files or the database."""
