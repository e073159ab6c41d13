"""Random rule files, on which every route of native code must agree with CPython."""
