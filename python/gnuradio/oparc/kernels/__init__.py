"""The loops that touch every sample. Each runs in C where that is built, and else in SciPy."""
