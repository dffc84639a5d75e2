"""The sections of a report. Each is empty when the run lacks the data for it."""
