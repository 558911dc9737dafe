"""Run the Flink job on a mini-cluster, in a child process that this one watches."""
