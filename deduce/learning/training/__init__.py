"""Inside-outside training: EM on plain sentences."""
