"""Charts that are stored in arrays, and filled by the loops of `compiler.loops`."""
