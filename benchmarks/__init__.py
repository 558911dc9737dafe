"""Measurements, each beside its baseline. `make bench` runs them and writes their tables in docs/."""
