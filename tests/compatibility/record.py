"""Make the archive and the pinned numbers. Run it with the Python of the release, never with today's:

git clone . ../release && git -C ../release checkout eef5767 && make -C ../release setup
../release/.venv/bin/python tests/compatibility/record.py
"""

import contextlib
import json
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pinning import ARCHIVE, RELEASE, arithmetic, plain
from release_1 import commands, library
from surface import surface

import bns

COMMIT = "eef576722d76e7c86827c62e6fda5625ad1c34a0"
CHECKOUT = Path(bns.__file__).parents[1]
_FILE_TIME = 1_700_000_000  # One time for all files, which no machine's clock is behind.


def write_data():
    """Made-up market data, in forms that need every option of `bns fit`."""
    model = bns.Model(bns.Gamma(3, 60), 60, 0.3, -0.5, -0.05)
    path, dates = bns.simulate(model, 399, 1 / 250, seed=1), pd.bdate_range("2001-01-01", periods=400)
    close = (1000 * np.exp(np.append(0, path.x.cumsum()))).round()
    prices = pd.DataFrame({"Date": dates, "Close": close.astype(int), "Volume": (path.v * 1e8).astype(int)})
    prices.to_csv("prices.csv", index=False)
    german = pd.DataFrame({"Datum": dates, "Volatilität": (100 * np.sqrt(path.v)).round(3)})
    german.loc[100, "Volatilität"] = np.nan
    options = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y", "na_rep": "fehlt", "encoding": "cp1252"}
    german.to_csv("german.csv", index=False, **options)
    daily = pd.DataFrame({"Return": 100 * path.x, "RV": 1e4 * path.v[1:] / 252}).round(5)
    with pd.ExcelWriter("book.xlsx") as book:
        daily[:100].to_excel(book, sheet_name="Extract", index=False)
        daily.to_excel(book, sheet_name="Daily", index=False)
    returns = bns.simulate(model, 200 * 26, 1 / 250 / 26, seed=2).x
    pd.DataFrame({"Return": returns.round(6)}).to_csv("intraday.csv", index=False)


def run(*arguments):
    subprocess.run([sys.executable, "-m", "bns", "run", *arguments], check=True)


def pack():
    """All but Snakemake's own records and the lock, which name the machine."""
    files = [file for file in sorted(Path().rglob("*")) if file.is_file() and file.name != "lock"]
    files = [file for file in files if not {".snakemake", "__pycache__"} & set(file.parts)]
    private = [str(path) for path in (Path.cwd(), CHECKOUT, Path.home(), sys.base_prefix)] + [socket.gethostname()]
    with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
        # Files of a kind stand together, where they compress best.
        for file in sorted(files, key=lambda file: file.suffix):
            assert not [text for text in private if len(text) > 4 and text.encode() in file.read_bytes()], file
            entry = tarfile.TarInfo(file.as_posix())
            entry.size, entry.mtime = file.stat().st_size, _FILE_TIME
            with open(file, "rb") as stream:
                archive.addfile(entry, stream)


def every_key():
    run("every_key.yaml", "--output", "every_key")
    manifest = json.loads(Path("every_key/manifest.json").read_text())
    found = {kind: {} for kind in ("scenarios", "datasets")}
    for name, entry in manifest["scenarios"].items():
        cube = xr.load_dataset(f"every_key/{name}/estimates.nc")
        found["scenarios"][name] = {"config_hash": entry["config_hash"], **cube.data_vars}
    for name in manifest["datasets"]:
        fit = json.loads(Path(f"every_key/{name}/fit.json").read_text())
        found["datasets"][name] = {key: fit[key] for key in ("config_hash", "estimates", "std_errors", "rows")}
    return found


def save(name, content):
    """A line for each entry, which is short and still shows what a diff touches."""
    lines = [f"{json.dumps(key)}: {json.dumps(item, allow_nan=False)}" for key, item in plain(content).items()]
    (RELEASE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    def git(*arguments):
        return subprocess.check_output(["git", "-C", CHECKOUT, *arguments], text=True).strip()

    if git("rev-parse", "HEAD") != COMMIT or git("status", "--porcelain"):
        sys.exit(f"This Python's bns is not commit {COMMIT}.\n{__doc__}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(RELEASE / "study", ".", dirs_exist_ok=True)
        write_data()
        run("config.yaml")
        pack()
        save("commands", {part.__name__: part() for part in commands.PARTS})
        save("every_key", every_key())
    save("library", {part.__name__: part() for part in library.PARTS})
    save("surface", surface())
    made = "study.tar.xz is a folder after `bns run config.yaml`, and the JSON files are outputs; record.py made both"
    save("origin", {"commit": COMMIT, "made": made, "arithmetic": arithmetic()})


if __name__ == "__main__":
    main()
