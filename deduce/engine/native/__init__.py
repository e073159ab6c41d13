"""The native back end. Modules named `*_code` hold the functions that Numba compiles."""
