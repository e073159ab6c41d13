"""What generated code calls. These modules are written in the loop language, and CPython never runs them."""
