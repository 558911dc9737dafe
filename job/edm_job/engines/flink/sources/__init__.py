"""Each source gives a stream of (tenant, chunk) rows, with watermarks."""
