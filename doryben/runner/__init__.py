"""Joins the steps into a run."""
