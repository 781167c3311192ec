"""When to learn: the schedule, the gate, and a change in the scene. Gives a window."""
