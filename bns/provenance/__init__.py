"""The records of what made each file: stamps, receipts and manifests."""
