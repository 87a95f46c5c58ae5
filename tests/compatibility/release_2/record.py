"""Make study.tar.xz, a user's folder as release 0.2.0 left it. Run this with the Python of that release:

git clone . ../release && git -C ../release checkout fe38f73 && make -C ../release setup
../release/.venv/bin/python tests/compatibility/release_2/record.py
"""

import contextlib
import io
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

import bns

COMMIT = "fe38f73"
HERE, CHECKOUT = Path(__file__).resolve().parent, Path(bns.__file__).parents[1]
FILE_TIME = 1_700_000_000  # One time for all files, which no machine's clock is behind.


def write_prices():
    path = bns.simulate(bns.Model(bns.Gamma(3, 60), 60, 0.3, -0.5, -0.05), 399, 1 / 250, seed=1)
    close = (1000 * np.exp(np.append(0, path.x.cumsum()))).round(2)
    dates = pd.bdate_range("2001-01-01", periods=400)
    pd.DataFrame({"Date": dates, "Close": close, "Volume": (path.v * 1e8).astype(int)}).to_csv(
        "prices.csv", index=False
    )


def contents():
    """Snakemake's records of the jobs are kept, since they decide reruns too. What names the machine is left out."""
    for file in sorted(Path().rglob("*"), key=lambda file: (file.suffix, file)):
        if not file.is_file() or file.name == "lock" or "__pycache__" in file.parts:
            continue
        if file.parts[:2] == (".snakemake", "metadata"):
            yield file, json.dumps(json.loads(file.read_bytes()) | {"shellcmd": None}).encode()
        elif file.parts[0] != ".snakemake":
            yield file, file.read_bytes()


def main():
    def git(*arguments):
        return subprocess.check_output(["git", "-C", CHECKOUT, *arguments], text=True)

    if not git("rev-parse", "HEAD").startswith(COMMIT) or git("status", "--porcelain"):
        sys.exit(f"This Python's bns is not commit {COMMIT}.\n{__doc__}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(HERE / "study", ".", dirs_exist_ok=True)
        write_prices()
        subprocess.run([sys.executable, "-m", "bns", "run", "config.yaml"], check=True)
        private = [folder, str(CHECKOUT), str(Path.home()), sys.prefix, sys.base_prefix, socket.gethostname()]
        with tarfile.open(HERE / "study.tar.xz", "w:xz", preset=9) as archive:
            for file, data in contents():
                assert not [text for text in private if len(text) > 4 and text.encode() in data], file
                entry = tarfile.TarInfo(file.as_posix())
                entry.size, entry.mtime = len(data), FILE_TIME
                archive.addfile(entry, io.BytesIO(data))


if __name__ == "__main__":
    main()
