"""Turn dated numbers into series: order the rows, convert the units, and group intra-day rows into days."""
