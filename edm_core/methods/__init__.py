"""The ways to find clusters: cells in, a partition out. Each has a folder, and knows no other."""
