"""Verdicts, diagnoses, and the hunt for wrong diagrams."""
