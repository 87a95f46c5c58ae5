"""The table of each score of a backtest, with the best model in bold and the model confidence set marked."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bns.backtesting.losses import LOG_SCORE, QUANTILE_LOSS, SET_SIZE, SQUARED_ERROR, TEST_SIZE, Score
from bns.formatting import MISSING, decimals, exact_percent, p_value, significant, whole
from bns.present.backtest.wording import CONFIDENCE, position
from bns.present.tables.latex import Bold
from bns.present.tables.table import Column, Row, Table, text, value
from bns.results.backtest_results import Ranking

# A mark stands in front, so that the digits stay aligned. A page would show a cell with a plain "*" as a concern.
IN_SET, SIGNIFICANT = "• ", "∗ "
NOTES = {
    IN_SET: f"A dot marks the models in the {CONFIDENCE} model confidence set.",
    SIGNIFICANT: f"A star marks a Diebold-Mariano p-value below {exact_percent(TEST_SIZE)}.",
    MISSING: "A dash stands where there is no score or no test.",
}
_MOST_PLACES, _MOST_DIGITS = 6, 8


def score_table(score: Score, rankings: list[Ranking]) -> Table:
    """Return a row for each series and model, and a group of columns for each horizon or level."""
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for each in rankings:
        for model in each.scored:
            cells = {_name(field, each): found for field, found in _fields(each, model).items()}
            rows.setdefault((each.series, model), {"series": each.series, "model": model}).update(cells)
    series, models = list(dict.fromkeys(each.series for each in rankings)), rankings[0].models
    data = pd.DataFrame(
        [rows[key] for key in sorted(rows, key=lambda key: (series.index(key[0]), models.index(key[1])))]
    )

    exponent = _exponent_of_unit(rankings) if score in (SQUARED_ERROR, QUANTILE_LOSS) else 0
    unit = 10.0**exponent
    columns, places = [text("series", key=True), text("model", key=True)], _places(rankings, unit)
    for _, each in sorted({each.at: each for each in rankings}.items()):
        columns += _columns(each, unit, places)
    if score == LOG_SCORE:
        columns += [Column("DM p-value", _dm_p_value), value("mcs_p_value", "MCS p-value", p_value)]
    on_unit = f"The table is in units of 1e{whole(exponent)}, and the CSV file is not scaled."
    return Table(data, columns, ({"": on_unit} if exponent else {}) | NOTES)


def _fields(ranking: Ranking, model: str) -> dict[str, Any]:
    return {
        ranking.score.name: ranking.value(model),
        "is_best": model in ranking.best,
        "reference": ranking.reference,
        **ranking.against(model, ranking.reference)._asdict(),
        "mcs_p_value": ranking.mcs_p_values[ranking.models.index(model)],
        "steps": ranking.steps,
    }


def _name(field: str, ranking: Ranking) -> str:
    """Return the name of a column in the CSV file, such as qlike_5."""
    return field if ranking.at is None else f"{field}_{ranking.at}"


def _columns(ranking: Ranking, unit: float, places: int) -> Iterator[Column]:
    """Yield the columns of the score and of its difference, at the horizon or level of this ranking."""

    def shown(number: float) -> str:
        scaled = number / unit
        return decimals(scaled, places) if abs(scaled) < 10.0 ** (_MOST_DIGITS - places) else significant(scaled, 4)

    def score(row: Row) -> str:
        found, is_best, mcs = (row[_name(field, ranking)] for field in (ranking.score.name, "is_best", "mcs_p_value"))
        cell = IN_SET * (mcs >= SET_SIZE) + shown(found)
        return Bold(cell) if is_best is True else cell  # It is NaN for a model without this score.

    def difference(row: Row) -> str:
        if row["model"] == row[_name("reference", ranking)]:
            return ""
        found, error, p = (row[_name(field, ranking)] for field in ("difference", "std_error", "dm_p_value"))
        return SIGNIFICANT * (p < TEST_SIZE) + shown(found) + ("" if math.isnan(error) else f" ({shown(error)})")

    yield Column(position(ranking) or ranking.score.title, score)
    yield Column("difference", difference, follows=True)


def _dm_p_value(row: Row) -> str:
    return "" if row["model"] == row["reference"] else p_value(row["dm_p_value"])


def _exponent_of_unit(rankings: list[Ranking]) -> int:
    """Return the power of ten of a typical best score."""
    bests = [best for each in rankings if 0 < (best := each.value(each.in_order[0])) < math.inf]
    return math.floor(np.median(np.log10(bests))) if bests else 0


def _places(rankings: list[Ranking], unit: float) -> int:
    """Return the table's number of decimals, which gives a digit to the typical standard error of each ranking."""
    places = 1 if rankings[0].score == LOG_SCORE else 3
    for each in rankings:
        errors = [each.against(model, each.reference).std_error / unit for model in each.scored]
        if positive := [error for error in errors if 0 < error < math.inf]:
            places = max(places, math.ceil(-math.log10(np.median(positive))))
    return min(places, _MOST_PLACES)
