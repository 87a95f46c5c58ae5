"""From the state that an index or an option implies."""
