"""Where and how a job runs.

In come a model and the machine's cores and memory. Out come the choice of an engine and a plan of batches. Read
`choice.py` first, and then `batching.py`. The two caches keep compiled code between runs.
"""
