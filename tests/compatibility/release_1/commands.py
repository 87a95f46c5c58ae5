"""A user's program that uses every command and flag, in the stored study's folder. It is frozen, like library.py."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import xarray as xr
from command_line import bns_command

FITS = {
    "joined": "prices.csv german.csv --price Close --volatility Volatilität --percent-only variance --date-order dmy "
    "--decimal comma --missing fehlt --encoding cp1252 --start 2001-02-01 --end 2002-05-31",
    "workbook": "book.xlsx --sheet Daily --date none --returns Return --variance RV --percent --per-step --dt 1/252 "
    "--law ig --method gmm --fixed beta=0,mu=0.3 --fixed rho=-0.05",
    "volume": "prices.csv --price Close --proxy Volume",
    "ticks": "intraday.csv --returns Return --method bipower --intraday 26",
}
PROSE = ("warnings", "series", "checks")


def fit():
    found = {}
    for name, arguments in FITS.items():
        result = json.loads(bns_command("fit", *shlex.split(arguments), "--json"))
        found[name] = {key: type(value).__name__ if key in PROSE else value for key, value in result.items()}
    found["plain"] = "lambda" in bns_command("fit", *shlex.split(FITS["volume"]))
    return found


def provenance():
    traced = json.loads(bns_command("trace", "results/sweep/figures/path.png", "--json"))
    replay = ("replay", "results/sweep", "3", "--at", "lambda=64", "--output", "path.nc", "--json")
    # On another kind of CPU a replay differs in its last digits, and the command then says so by its status.
    replayed = json.loads(bns_command(*replay, statuses=(0, 1)))
    path = xr.load_dataset("path.nc")
    return {
        "trace": {key: traced[key] for key in ("scenario", "config_hash", "seed", "config", "inputs", "resolved")},
        "replay": [replayed["scenario"], replayed["seed"], replayed["replication"], replayed["points"][0]["sweep"]],
        "replayed": replayed["points"][0]["estimators"],
        "path": {name: path[name].values[-3:] for name in ("x", "v", "y", "z", "v_observed")},
        "verify": bool(bns_command("verify", "results/paper", "--sample", "0")),
    }


def small_commands():
    bns_command("init", "starter.yaml")
    return {
        "init": "scenarios:" in Path("starter.yaml").read_text(encoding="utf-8"),
        "schema": "scenarios" in json.loads(bns_command("schema"))["properties"],
        "version": bns_command("--version").split()[0],
        "help": "verify" in bns_command("--help") and "--output" in bns_command("run", "-h"),
    }


def run():
    target = "elsewhere/noise/example_path.nc"
    options = ["--output", "elsewhere", "--config", "seed=2", "--cores", "1", "--profile", "default"]
    subprocess.run([sys.executable, "-m", "bns", "run", "every_key.yaml", target, *options], check=True)
    path = xr.load_dataset(target)
    return {"seed": path.attrs["seed"], "x": path["x"].values[:3]}


PARTS = (fit, provenance, small_commands, run)
