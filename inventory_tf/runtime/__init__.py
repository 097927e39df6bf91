"""Where and how a job runs: engines, threads, memory, caches and clusters."""
