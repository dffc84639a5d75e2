"""Worker processes, their limits, and where they run."""
