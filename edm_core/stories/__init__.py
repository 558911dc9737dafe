"""Stories: which words each has used and how lately, and which of them a text belongs to."""
