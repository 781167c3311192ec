"""Beam designs: from an array, a look direction and a specification to weights."""
