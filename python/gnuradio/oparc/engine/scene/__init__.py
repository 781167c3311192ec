"""What is there: one analysis of a window, shared by all beams."""
