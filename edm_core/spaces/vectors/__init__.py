"""Points with coordinates: the euclidean, cosine and haversine metrics."""
