"""Qt widgets, and the blocks that own one."""
