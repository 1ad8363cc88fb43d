"""Fixed studies: the paper, and the comparison of estimators."""
