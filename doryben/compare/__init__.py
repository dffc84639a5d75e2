"""Distances between diagrams, their equality, verdicts and diagnoses."""
