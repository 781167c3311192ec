"""What pattern: the method, the constraints and the mask. Gives a beam."""
