"""Files, digests and stamps: how an output is written, and tied to its origin."""
