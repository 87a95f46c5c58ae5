"""How outputs are written, and the checksums and records that tie each one to its config, code and inputs."""
