"""From cells to dated numbers: headers, dates, blocks and panels, whatever format held them."""
