"""The generated stream that `edmstream demo` runs."""
