"""Decide, before any job starts, which stored estimates a run may use, and set the others aside."""
