"""The figures of scenarios and datasets. `scenario.draw` and `dataset.draw` make and save them."""
