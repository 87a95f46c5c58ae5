"""The classes through which users read and export stored results."""
