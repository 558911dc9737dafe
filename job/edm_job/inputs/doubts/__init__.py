"""Signs that the wrong fields are clustered, each with the flag that mends it."""
