"""An output folder as one HTML page that works offline."""
