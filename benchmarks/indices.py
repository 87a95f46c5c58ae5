"""`filter` beside the GARCH models on other stock indices: the table of log scores in docs/studies.md.

Each file is an R data file with one matrix, whose column `r` has daily log returns in percent.

python -m benchmarks.indices FILE ...
"""

import argparse
from pathlib import Path

import numpy as np
import rdata

import bns
from benchmarks.garch import FITTED_DAYS, GARCH, bns_forecasts, garch_entry, mean_and_error
from benchmarks.market import DT

RIVALS = [name for name, options in GARCH.items() if "o" in options]


def returns_in(file: Path) -> np.ndarray:
    (matrix,) = rdata.read_rda(file).values()
    return matrix.loc[:, "r"].to_numpy() / 100


def row(file: Path) -> list[str]:
    """The fitted φ, the log score, and its lead over each rival with a standard error."""
    x = returns_in(file)
    model, plain = (bns.fit(x[:FITTED_DAYS], dt=DT, law=law, zeros="real").model for law in ("hawkes", "gamma"))
    scores = bns_forecasts(model, x, FITTED_DAYS).log_density
    rivals = [bns_forecasts(plain, x, FITTED_DAYS), *(garch_entry(GARCH[name], x).forecasts for name in RIVALS)]
    leads = ["{:+.1f} ({:.1f})".format(*mean_and_error(len(scores) * (scores - each.log_density))) for each in rivals]
    return [f"{model.params['phi']:.3f}", f"{scores.sum():.1f}", *leads]


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.indices", description="Score forecasts of stock indices.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    print(f"| Index | φ | Log score | Lead over Gamma-OU | {' | '.join(RIVALS)} |\n|---|{'--:|' * (3 + len(RIVALS))}")
    for file in parser.parse_args().files:
        print(f"| {file.stem} | {' | '.join(row(file)).replace('-', '−')} |", flush=True)
