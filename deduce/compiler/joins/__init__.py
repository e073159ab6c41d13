"""From rules to joins, which run in CPython or on hash tables."""
