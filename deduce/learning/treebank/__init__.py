"""From a treebank to a scored parser."""
