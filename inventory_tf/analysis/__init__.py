"""What a simulated plan amounts to: comparisons, causes, sensitivities and the replay of its history."""
