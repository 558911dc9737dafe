"""Compilation. Every private name of Numba and llvmlite that the package uses is used here.

docs/private-names.md lists them.
"""
