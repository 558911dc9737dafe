"""Short texts as sets of words: the jaccard metric."""
