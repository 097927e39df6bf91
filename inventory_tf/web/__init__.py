"""The page in the browser. It runs the commands, and shows the folders that they write."""
