"""From inference rules to code: check, lower, order, plan, emit."""
