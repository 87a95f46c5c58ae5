"""The helper of moments.py."""


def standard_error(v):
    return v.std() / len(v) ** 0.5
