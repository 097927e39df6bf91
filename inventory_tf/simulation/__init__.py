"""From a network to an engine's arrays, and from its arrays to labelled results."""
