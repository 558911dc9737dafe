"""A job's output, followed as it is committed, and what is known of each tenant by it."""
