"""What users hand in: frames, dicts and datetimes become plain rows and numbers."""
