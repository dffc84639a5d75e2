"""Loops and voids of Hi-C maps, and their change."""
