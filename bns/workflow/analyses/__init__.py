"""The kinds of analysis. Each has one class here, with the modules that only it needs, and one file of rules."""
