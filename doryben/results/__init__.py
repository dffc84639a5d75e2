"""The stored run and its summaries."""
