"""Each sink takes blocks of one tenant's JSON lines."""
