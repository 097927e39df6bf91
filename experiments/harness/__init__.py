"""What all experiments share: isolated cells, networks, measurements and output."""
