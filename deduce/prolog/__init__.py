"""Running the Prolog goals of a grammar: the store of terms, the built-ins and the library."""
