"""What a live reader does in Python, with no Flink: read frames, and keep event time."""
