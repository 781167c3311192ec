"""Turns the beams into output samples."""
