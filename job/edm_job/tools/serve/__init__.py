"""The live page of `edmstream serve`, and the JSON routes behind it."""
