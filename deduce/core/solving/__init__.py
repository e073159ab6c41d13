"""Values over any graph of inferences: inside, outside, and exact sums of cycles."""
