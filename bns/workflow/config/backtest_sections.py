"""The keys of a backtest in a config, as Pydantic models. Their descriptions go into config/schema.json."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from bns.backtesting.design import FILTER, METHODS, REALISED_MEASURES, SHORTEST_WINDOW
from bns.data.options import OPTIONS, READ_OPTIONS
from bns.errors import InputError
from bns.models.laws import LAWS
from bns.models.limits import MAX_FILTERED_STEPS
from bns.montecarlo.procedures import AUTO
from bns.workflow.config import values
from bns.workflow.config.sections import IMPORT_PATH, AssumedLaw, Section, option_field
from bns.workflow.config.values import Parser, Signed, between, count_from, one_of, one_or_several

NEVER = "never"
EXAMPLES = ("sp500", "nasdaq")
LONGEST_HORIZON = 250
_OF_SERIES = {option.name for option in READ_OPTIONS} - {"resample", "session", "intraday"}
_OF_SERIES |= {"with_jumps", "without_jumps", "dt", "drop", "accept", "zeros"}
_METHOD = one_of("model", [*METHODS, *LAWS], "Name your own forecaster as module:Class.")
_STEPS = count_from(1, MAX_FILTERED_STEPS)


def _method(text: object) -> object:
    return text if isinstance(text, str) and re.fullmatch(IMPORT_PATH, text) else _METHOD.parse(text)


def _model(given: object) -> object:
    return given if isinstance(given, dict) else {"method": given}


def _refit(text: object) -> object:
    try:
        return text if text == NEVER else _STEPS.parse(text)
    except InputError:
        raise InputError(
            f"give the number of observations between two fits, such as 250, or {NEVER}, not {text!r}."
        ) from None


Method = Annotated[str, Parser(_method, {"anyOf": [_METHOD.schema, {"type": "string", "pattern": IMPORT_PATH}]})]
Measure = Annotated[str, one_of("measure", [AUTO, "none", *REALISED_MEASURES])]
Example = Annotated[str, one_of("example", EXAMPLES)]
Refit = Annotated[int | str, Parser(_refit, {"anyOf": [_STEPS.schema, {"const": NEVER}]})]
WindowSize = Annotated[int, count_from(SHORTEST_WINDOW, MAX_FILTERED_STEPS)]
Horizons = Annotated[list[int], one_or_several(count_from(1, LONGEST_HORIZON), most=10, as_list=True)]
Levels = Annotated[
    list[float], one_or_several(between(0.001, 0.25, "0.01 for the value at risk at 99%"), most=10, as_list=True)
]

_series_fields: dict[str, Any] = {each.name: option_field(each) for each in OPTIONS if each.name in _OF_SERIES}
SeriesSection: Any = create_model(
    "SeriesSection",
    __base__=Section,
    __doc__="The returns that a backtest forecasts, and any second series. It has a dataset's keys for its data.",
    file=(str | None, Field(None, description="The data, relative to the config.")),
    files=(list[str] | None, Field(None, min_length=1, description="One or two files, joined by date.")),
    example=(Example | None, Field(None, description="In place of a file, the daily prices that come with arch.")),
    description=(str, Field("", max_length=2000, description="Plain text for the report.")),
    **_series_fields,
)


class ModelSection(Section):
    """A model with its settings. If it has none, the name of its method or law is enough."""

    method: Method = Field(FILTER, description="A rival such as gjr-t or log-har, or your own class's import path.")
    name: values.Label | None = Field(None, description="Its label in the results. The default is its law or method.")
    law: AssumedLaw | None = Field(None, description="For a model of bns, its law. With auto, each window chooses it.")
    measure: Measure | None = Field(None, description="For a model of bns. With none, it sees only the returns.")
    fixed: dict[str, Signed] = Field({}, description="For a model of bns, parameters to hold at a value.")
    options: values.Options = Field({}, description="Keyword arguments of your own class.")


Model = Annotated[ModelSection, BeforeValidator(_model, json_schema_input_type=Method | ModelSection)]


class BacktestSection(Section):
    """A comparison of forecasts out of sample. Each model is fitted to windows of each series."""

    series: dict[values.FolderName, SeriesSection] = Field(min_length=1, description="The series, by their names.")
    models: list[Model] = Field(min_length=1, description="The models. The report compares the others with the first.")
    window: WindowSize = Field(description="The number of observations in a fit, or in the first if windows expand.")
    expanding: bool = Field(False, description="Whether each fit starts at the first observation.")
    refit: Refit = Field(250, description="The number of observations between two fits, or never.")
    horizons: Horizons = Field([1, 5, 22], description="The numbers of steps over which the variance is forecast.")
    levels: Levels = Field([0.01, 0.05], description="The tail probabilities of the value at risk and the shortfall.")
    description: str = Field("", max_length=2000, description="Plain text for the report.")
    data_folder: str = Field(".", description="The folder from which the files' names start, relative to the config.")
