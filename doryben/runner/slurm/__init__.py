"""Measuring on a Slurm cluster: a job for each case."""
