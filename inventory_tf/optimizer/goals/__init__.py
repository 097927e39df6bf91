"""What a plan must keep to besides a low cost: targets, locations, lots and whole units."""
