"""One function for each command: read, check, run, write. Python, the terminal and the page all call these."""
