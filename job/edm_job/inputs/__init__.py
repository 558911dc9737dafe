"""The way in: files and live messages become batches of records."""
