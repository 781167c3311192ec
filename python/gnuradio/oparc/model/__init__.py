"""The array model: geometry, directions, constraints, masks and search grids."""
