"""Tables. Each is built once, and shown as CSV, LaTeX or HTML."""
