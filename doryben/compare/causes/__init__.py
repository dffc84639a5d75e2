"""The known causes of a disagreement. Each is a function from evidence to a diagnosis, or None."""
