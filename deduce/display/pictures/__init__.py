"""Trees, forests, rules and plots as SVG, LaTeX, DOT and images."""
