"""Judging a stored run against a baseline, another version, or budgets. Nothing here measures."""
