"""The default method for vectors: clusters are parted by valleys of density."""
