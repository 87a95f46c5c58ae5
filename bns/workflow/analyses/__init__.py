"""The kinds of analysis. Each has one class here, and one file of rules."""
