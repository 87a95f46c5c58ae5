"""Drawing tools that take plain arrays and know no model, so that both fits and studies can use them."""
