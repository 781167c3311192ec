"""Recordings, weights and calibrations on disk."""
