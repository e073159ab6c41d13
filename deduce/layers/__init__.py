"""Running a rule file on batches of arrays: checking them, sharing out the work, and PyTorch."""
