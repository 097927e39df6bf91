"""The page in the browser. It runs the commands, and shows the folders that they write.

In come requests on the loopback address. Out go screens, and changes to one plant's folder. Read `server.py` first.
`screens/` has what each address does, and `runs.py` starts the commands.
"""
