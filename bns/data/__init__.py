"""Users' data: from files as people save them to a fit, with its warnings and diagnostics."""
