"""Which columns and rows of a file are which of ours."""
