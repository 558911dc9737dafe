"""The default method for vectors: the neighbour graph or the tracker, whichever the stream's order allows."""
