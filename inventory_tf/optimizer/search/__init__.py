"""How levels are improved: the loop, its schedule, steps and checkpoints."""
