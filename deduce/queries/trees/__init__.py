"""From proofs to trees: the best, the next best, and samples."""
