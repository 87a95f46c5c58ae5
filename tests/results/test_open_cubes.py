import sys

from in_memory import results_of
from runs import call

# As in a notebook whose cells run again and again. With a handle for each cube, HDF5 crashed here.
REOPENING = """
import gc, random
import xarray as xr
from bns.results.cubes import Results

gc.freeze()
kept, rng = [], random.Random(0)
for _ in range(20):
    kept.append(Results("."))
    assert kept[-1].estimates["estimate"].notnull().all()
    assert kept[-1].summary.identical(xr.load_dataset("summary.nc"))
    while len(kept) > rng.randrange(4):
        del kept[rng.randrange(len(kept))]
    gc.collect()
print("still here")
"""


def test_results_can_be_opened_and_dropped_in_any_order(design, tmp_path):
    results_of(design(), tmp_path)
    assert "still here" in call([sys.executable, "-c", REOPENING], tmp_path, MALLOC_PERTURB_=165)
