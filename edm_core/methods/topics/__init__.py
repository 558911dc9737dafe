"""The default method for texts: stories, or the templates of log messages."""
