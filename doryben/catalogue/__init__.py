"""Suites, data sets and generators."""
