"""Of a single fit's bootstrap. They stand apart so that a config can be read without loading the estimators."""

DEFAULT_DRAWS = 999
DEFAULT_SEED = 1995
