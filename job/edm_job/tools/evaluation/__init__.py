"""Score a run against the true classes of its points."""
