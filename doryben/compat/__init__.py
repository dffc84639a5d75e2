"""Stand-ins for other libraries, so that a script switches to Dory with one import."""
