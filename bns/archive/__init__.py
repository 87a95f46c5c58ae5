"""The replication package that `bns archive` writes."""
