"""Cluster ids and events: two partitions in, events out."""
