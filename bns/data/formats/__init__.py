"""The readers that turn a file into tables of cells. Each loads its library only when it is needed."""
