"""Records to batches, for files and live sources alike. Every format is cut into columns and checked once."""
