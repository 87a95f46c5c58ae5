"""From the bytes of a file to tables of cells. Each reader loads its library only when it is needed."""
