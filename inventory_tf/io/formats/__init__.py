"""From bytes to cells, and files that are written whole."""
