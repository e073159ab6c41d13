"""What can be known of rules without a grammar: their positions, bounds, order and growth."""
