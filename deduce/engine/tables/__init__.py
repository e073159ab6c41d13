"""Charts that are stored in hash tables, and filled by the joins of `compiler.table_plan`."""
