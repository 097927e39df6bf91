"""The hand-written gradient, compiled: one replication in each lane of a vector."""
