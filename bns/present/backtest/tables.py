"""The tables of a backtest. Each has a caption of its name in workflow/captions/tables."""

from collections import Counter

import pandas as pd

from bns.backtesting.losses import HORIZON, LEVEL, SCORES, TEST_SIZE
from bns.formatting import MISSING, decimals, exact_percent, p_value, whole
from bns.present.backtest import catalog
from bns.present.backtest.findings import contests, lead_in
from bns.present.backtest.score_tables import NOTES, SIGNIFICANT, score_table
from bns.present.backtest.wording import CONFIDENCE, score_label, time_label
from bns.present.catalog import caption
from bns.present.labels import counted
from bns.present.style import PAGE_WIDTH
from bns.present.tables.table import Column, Row, Table, text, value, write_csv
from bns.results import file_names
from bns.results.backtest_frames import coverage_frame, estimates_frame, windows_frame
from bns.results.backtest_results import BacktestResults, Ranking

_LONGEST_LIST = 32  # characters: more names than that are only counted
_MOST_CAUSES = 3
_NO_FORECASTS = "No model has forecasts of this kind."


def winners(results: BacktestResults) -> Table:
    if not (rankings := contests(results)):
        return _notice("No two models have a finite score of the same kind.")
    rows, shown = [], {}
    for each in rankings:
        lead, label = lead_in(each), score_label(each)
        others = [model for model in each.in_order[1:] if model in each.confidence_set]
        shown[each.series, label] = lead.in_words(), _others_in_set(each, others)
        rows.append(
            {"series": each.series, "score": each.score.name}
            | {along: each.at if along == each.score.along else None for along in (HORIZON, LEVEL)}
            | {"label": label, "best": lead.model, "rival": lead.rival, "lead": lead.size, "std_error": lead.std_error}
            | {"dm_p_value": lead.p_value, "others_in_set": "; ".join(others), "steps": each.steps}
        )

    def size(row: Row) -> str:
        return SIGNIFICANT * (row["dm_p_value"] < TEST_SIZE) + shown[row["series"], row["label"]][0]

    columns = [text("series", key=True), text("label", "score", key=True), text("best"), Column("lead", size)]
    in_set = Column(f"also in the {CONFIDENCE} set", lambda row: shown[row["series"], row["label"]][1], numeric=False)
    return Table(pd.DataFrame(rows), [*columns, text("rival", "over"), in_set], NOTES)


def samples(results: BacktestResults) -> Table:
    rows = []
    for choice in results.backtest.series:
        cube = results.forecasts(choice.name)
        first, last = map(time_label, cube["time"].values[[0, -1]])
        rows.append(
            {"series": choice.name, "outcome": cube.attrs["target"], "first": first, "last": last}
            | {"steps": cube.sizes["time"], "returns": int(cube["x"].count()), "windows": cube.sizes["window"]}
        )
    columns = [text("series", key=True), text("outcome"), text("first", "from"), text("last", "to")]
    return Table(
        pd.DataFrame(rows), [*columns, *(value(name, name, whole) for name in ("steps", "returns", "windows"))]
    )


def violations(results: BacktestResults) -> Table:
    def test(name: str, header: str) -> Column:
        return value(f"{name}_p_value", header, lambda p: "* " * (p < TEST_SIZE) + p_value(p))

    if (data := coverage_frame(results)).empty:
        return _notice(_NO_FORECASTS)
    level = Column("level", lambda row: exact_percent(row[LEVEL]), key=True)
    columns = [text("series", key=True), level, text("model", key=True), value("violations", "violations", whole)]
    columns += [value("expected", "expected", lambda count: decimals(count, 1)), test("kupiec", "Kupiec")]
    columns += [test("independence", "independence"), test("conditional_coverage", "cond. coverage")]
    dash = "A dash stands where there are too few violations for a test."
    return Table(data, columns, {"* ": f"A star marks a p-value below {exact_percent(TEST_SIZE)}.", MISSING: dash})


def windows(results: BacktestResults) -> Table:
    rows = []
    for (series, model), part in windows_frame(results).groupby(["series", "model"], sort=False):
        causes, doubts = part["remark"][part["failed"]], part["remark"][~part["failed"] & (part["remark"] != "")]
        rows.append(
            {"series": series, "model": model, "windows": len(part), "failed": len(causes), "warned": len(doubts)}
            | {"causes": _commonest(causes), "warnings": _commonest(doubts)}
        )
    counts = {"windows": "windows", "failed": "without an estimate", "warned": "with a warning"}
    columns = [value(name, header, whole) for name, header in counts.items()]
    return Table(pd.DataFrame(rows), [text("series", key=True), text("model", key=True), *columns])


def build(results: BacktestResults, name: str) -> Table:
    for score in SCORES:
        if score.name == name:
            return score_table(score, found) if (found := results.rankings(score)) else _notice(_NO_FORECASTS)
    return {table.__name__: table for table in (winners, samples, violations, windows)}[name](results)


def write(results: BacktestResults, page_width: float | None = None) -> None:
    """Write the tables. They grow with the horizons and levels, so LaTeX always fits them to a page."""
    folder, stamp = results.folder, results.backtest.stamp
    for name in catalog.tables(results.backtest):
        build(results, name).save(folder / "tables" / name, stamp, caption("tables", name), page_width or PAGE_WIDTH)
    write_csv(estimates_frame(results), folder / file_names.WINDOW_ESTIMATES, stamp)


def _others_in_set(ranking: Ranking, others: list[str]) -> str:
    if not ranking.is_tested:
        return "too few steps for a test"
    if len(names := ", ".join(others)) <= _LONGEST_LIST:
        return names or "none"
    rivals = len(ranking.scored) - 1
    return f"all {rivals} others" if len(others) == rivals > 1 else f"{len(others)} of {counted(rivals, 'other')}"


def _commonest(remarks: pd.Series) -> str:
    """Quote the commonest remarks on some windows, each with its count."""
    found = Counter(remarks).most_common(_MOST_CAUSES)
    parts = [f"“{remark.rstrip('.')}”" + ("" if count == len(remarks) else f" in {count:,}") for remark, count in found]
    rest = len(remarks) - sum(count for _, count in found)
    return "; ".join([*parts, *([f"others in {rest:,}"] if rest else [])])


def _notice(sentence: str) -> Table:
    """Return the table that stands in for one without rows, so that an article never shows an older one."""
    return Table(pd.DataFrame([{"notice": sentence}]), [text("notice", "")])
