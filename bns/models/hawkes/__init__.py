"""The dynamics of the self-exciting model, in which jumps arrive at a rate that rises with the variance."""
