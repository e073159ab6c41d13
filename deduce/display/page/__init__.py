"""The HTML page on which a deduction is stepped through: its data, styles and scripts."""
