"""The way out: the four streams as JSON lines, their folder, and the summary of a run."""
