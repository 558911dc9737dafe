"""The paper's method: cut the DP-Tree at tau."""
