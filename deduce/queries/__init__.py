"""Questions about a chart's proofs, written once for every rule file."""
