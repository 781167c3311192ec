"""Numerical solvers. They see matrices and vectors, never arrays or angles."""
