"""Start a job: on files, live on this machine, or on a cluster."""
