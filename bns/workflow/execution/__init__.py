"""Studies: configs, seeds, batches, cubes, performance measures and provenance."""
