"""Atomic files, units, and the memory and cores of the machine."""
