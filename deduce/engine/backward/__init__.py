"""Ways of running a rule file from the goal down: tabled, depth-first, and by magic sets."""
