"""From dated numbers to series: their order, their units, and the days of intra-day rows."""
