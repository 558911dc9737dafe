"""Finite input: find the files, work out how they were saved, and read them in file or time order."""
