"""What a point is, and how its nearest seed is found."""
