"""The pages of the manual, their fenced blocks, and made-up files for their examples."""

import os
import re
import shutil
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from runs import call

import bns
from bns.shipped import ROOT

PAGES = [
    "README.md",
    "CHANGELOG.md",
    "config/README.md",
    *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md")),
]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    page: str
    language: str
    text: str


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


BLOCKS = [Block(page, *found) for page in PAGES for found in FENCE.findall(read(page))]


def blocks(page, language):
    return [block.text for block in BLOCKS if (block.page, block.language) == (page, language)]


def prose(page):
    return FENCE.sub("", read(page))


def shell(script, folder):
    """Run a shell script as a reader would, with the environment activated."""
    return call(["bash", "-e", "-c", script], folder, PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}")


def furnish(folder):
    """Fill the folder with what the examples need: data, the files of docs/examples, and finished results."""
    with tarfile.open(ROOT / "tests/compatibility/release_1/study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    shutil.copytree(ROOT / "docs/examples", folder, dirs_exist_ok=True)

    days, bars, rng = 500, 78, np.random.default_rng(1)
    model = bns.Model(bns.Gamma(nu=2, alpha=50), lam=25, mu=0.2, rho=-0.2)
    path = bns.simulate(model, days * bars, 1 / 250 / bars, seed=1)
    dates, prices, v = pd.bdate_range("2014-01-01", periods=days), 100 * np.exp(path.x.cumsum()), path.v[bars::bars]
    daily = pd.DataFrame({"Date": dates, "Close": prices[bars - 1 :: bars], "V": v})
    daily["Adj Close"] = daily["SPY"] = daily["Close"]
    daily["RV"] = (path.x**2).reshape(days, bars).sum(axis=1)
    daily["Volume"] = (1e8 * v * rng.lognormal(0, 0.2, days)).round()
    daily["VIX"] = 100 * np.sqrt(0.025 + 0.42 * v)
    for name in ("daily", "simulated", "sp500", "spy_vix"):
        daily.to_csv(folder / f"{name}.csv", index=False)
    daily[["Date", "VIX"]].to_csv(folder / "vix.csv", index=False)
    stamps = dates.to_numpy()[:, None] + pd.timedelta_range("09:35:00", periods=bars, freq="5min").to_numpy()
    pd.DataFrame({"Time": stamps.ravel(), "Price": prices}).to_csv(folder / "ticks.csv", index=False)
    return folder
