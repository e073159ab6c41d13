"""Pictures of trees, charts and rules."""
