"""The default method for vectors: clusters of the neighbour graph of a sample of recent points."""
