"""The states that a stream has shown, each as a Gaussian in the input's units. No cell is known here."""
