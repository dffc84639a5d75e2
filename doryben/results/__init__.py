"""The stored run, its summaries and the gate."""
