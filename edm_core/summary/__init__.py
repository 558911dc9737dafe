"""The summary of a stream: decaying cells, the reservoir, the DP-Tree, and what is learned of their scale."""
