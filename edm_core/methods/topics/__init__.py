"""The default method for texts: subtrees that use the same words are one topic."""
