"""What people run around a job: the demo, the report, `tune` and `evaluate`."""
