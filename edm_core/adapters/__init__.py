"""`EDMStream` behind the interfaces of other libraries. Each module imports its own library."""
