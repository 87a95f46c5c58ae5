"""The config's model. config/schema.json is generated from it by `bns schema`."""

import json
import re
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    create_model,
)

from bns.data.options import OPTIONS, Option
from bns.errors import InputError, suggest
from bns.maths.estimators.methods import ERROR_KINDS, METHODS
from bns.maths.options.curves import IMPLIED_MEASURES
from bns.maths.process.laws import LAWS
from bns.maths.process.parameter_sets import parameter_named
from bns.study.config.fields import (
    EstimatorName,
    Intraday,
    Label,
    Level,
    Name,
    Observations,
    Options,
    Positive,
    PositiveSweep,
    Replications,
    Section,
    Seed,
    Signed,
    SignedSweep,
    Stream,
    Width,
    choice,
)
from bns.study.design.choice import AUTO
from bns.study.design.hypotheses import DEFAULT_LEVEL, J_TEST, LR_TEST
from bns.study.design.style import PAGE_WIDTH
from bns.words import sentence

_LAW, _DETAIL = choice("law", list(LAWS)), choice("detail", ["auto", "all"])
_METHOD, _ERRORS = choice("estimator", list(METHODS)), choice("kind of errors", list(ERROR_KINDS))
_IMPORT_PATH = r"^[A-Za-z_][A-Za-z0-9_.]{0,80}[:.][A-Za-z_][A-Za-z0-9_]{0,40}$"
_INTERVALS = choice("kind of intervals", ["normal", "bootstrap", AUTO])
_ASSUMED_LAW = choice("law", [*LAWS, AUTO])
_MEASURE = choice("use of the measure", ["auto", "none", *IMPLIED_MEASURES])
_IMPLIED = choice("kind of implied variance", list(IMPLIED_MEASURES))
MeasureUse = Annotated[str, _MEASURE[0], _MEASURE[1]]
IntervalKind = Annotated[str, _INTERVALS[0], _INTERVALS[1]]
LawName = Annotated[str, _LAW[0], _LAW[1]]
AssumedLaw = Annotated[str, _ASSUMED_LAW[0], _ASSUMED_LAW[1]]
Detail = Annotated[str, _DETAIL[0], _DETAIL[1]]

_law_fields: dict[str, Any] = {
    name: (
        (PositiveSweep if parameter_named(law, name).is_positive else SignedSweep) | None,
        Field(None, description=f"A parameter of the {law.name} law."),
    )
    for law in LAWS.values()
    for name in law.names
}
Parameters: Any = create_model(
    "Parameters",
    __base__=Section,
    __doc__="The law's own two parameters, or zeta and eta, and the other four. A list sweeps.",
    **_law_fields,
    zeta=(PositiveSweep | None, Field(None, description="The stationary mean of the variance.")),
    eta=(PositiveSweep | None, Field(None, description="The stationary variance of the variance.")),
    lam=(PositiveSweep | None, Field(None, alias="lambda", description="The rate of mean reversion.")),
    mu=(SignedSweep | None, Field(None, description="The constant drift.")),
    beta=(SignedSweep | None, Field(None, description="The drift per unit of variance.")),
    rho=(SignedSweep | None, Field(None, description="The return per unit of jump.")),
)


def _method(text: object) -> str:
    if isinstance(text, str) and re.fullmatch(_IMPORT_PATH, text):
        return text
    if not isinstance(text, str) or text not in METHODS:
        raise InputError(f"unknown estimator {text!r}. {suggest(text, METHODS)} Your own goes in as module:function.")
    return text


_METHOD_OR_PATH = {"anyOf": [_METHOD[1].json_schema, {"type": "string", "pattern": _IMPORT_PATH}]}


def _not_bootstrap(text: object) -> object:
    if text == "bootstrap":
        raise InputError("the bootstrap gives intervals, not standard errors. Write `intervals: bootstrap`.")
    return text


ErrorKind = Annotated[str, _ERRORS[0], BeforeValidator(_not_bootstrap), _ERRORS[1]]


def _not_swept(given: object) -> object:
    if isinstance(given, list):
        raise InputError("only numbers can be swept. Give each kind its own entry of `cases`.")
    return given


ImpliedKind = Annotated[str, _IMPLIED[0], BeforeValidator(_not_swept), _IMPLIED[1]]


class EstimatorSection(Section):
    """An estimator with settings of its own. Without any, its method alone will do."""

    method: Annotated[str, PlainValidator(_method), WithJsonSchema(_METHOD_OR_PATH)] = Field(
        description="A method of bns, or the import path of your own function."
    )
    name: EstimatorName | None = Field(None, description="Its label in the results. The default is the method.")
    fixed: dict[str, Signed] | None = Field(None, description="Its own known parameters, in place of the scenario's.")
    errors: ErrorKind = Field("model", description="The kind of standard errors.")
    intervals: IntervalKind = Field(
        "normal",
        description="From the standard errors, by the bootstrap-t, or as `bns fit` would choose for each sample.",
    )
    draws: Replications | None = Field(None, description="Of each replication's bootstrap. The default is 199.")
    measure: MeasureUse = Field(
        "auto",
        description="With none, filter sees the returns alone. With index or call, implied assumes that it sees that.",
    )
    law: AssumedLaw | None = Field(
        None,
        description="The law that it assumes, by default that of the paths. With auto, as in `bns fit`.",
    )
    options: Options = Field({}, description="Keyword arguments of your own function.")


class ObserveSection(Section):
    """How the paths are seen. A list sweeps."""

    counts: PositiveSweep | None = Field(
        None, description="V is seen as a Poisson count of mean counts V, over counts."
    )
    noise: PositiveSweep | None = Field(None, description="V is seen times a lognormal of mean 1 and this deviation.")
    intraday: Intraday | None = Field(None, description="Each observation is a day of this many steps.")
    realised: Intraday | None = Field(
        None, description="In place of V, each step's realised variance from this many returns is seen."
    )
    implied: ImpliedKind | None = Field(
        None, description="In place of V, a variance index is seen, or the implied variance of a call at the forward."
    )
    maturity: PositiveSweep | None = Field(None, description="Of the index or the call, in the unit of dt.")
    premium: SignedSweep | None = Field(None, description="It tilts the jumps in option prices. The default is 0.")


Estimator = Annotated[
    EstimatorSection,
    BeforeValidator(
        lambda given: given if isinstance(given, dict) else {"method": given},
        json_schema_input_type=Annotated[str, WithJsonSchema(_METHOD_OR_PATH)] | EstimatorSection,
    ),
]


class CaseSection(Section):
    """Settings that vary together, in place of the scenario's. Each is a single value."""

    parameters: Parameters = Field(default_factory=Parameters.model_construct, description="Those that it changes.")
    dt: PositiveSweep | None = Field(None, description="The time between observations.")
    observations: Observations | None = Field(None, description="Observations a replication.")
    observe: ObserveSection = Field(
        default_factory=ObserveSection.model_construct, description="How the paths are seen."
    )


def _kind_or_values(given: object, handler: ValidatorFunctionWrapHandler) -> object:
    if isinstance(given, str) and given.lower() in (J_TEST, LR_TEST):
        return given.lower()
    if not isinstance(given, dict) or not given:
        raise InputError(
            "a test is the values of a Wald test, such as {rho: 0}, or j for the J test of gmm, "
            "or lr for the likelihood-ratio test of an estimator's fixed values."
        )
    return handler(given)


CaseOrNothing = Annotated[
    CaseSection,
    BeforeValidator(lambda given: {} if given is None else given, json_schema_input_type=CaseSection | None),
]
KindOrValues = Annotated[
    dict[str, Signed], WrapValidator(_kind_or_values, json_schema_input_type=Literal["j", "lr"] | dict[str, Signed])
]
_WHOLE_DESIGN = {
    "required": ["parameters", "dt", "observations"],
    "properties": {"parameters": {"required": ["lambda", "mu", "beta", "rho"]}},
}


class ScenarioSection(Section):
    """A simulation study. It may leave out a parameter, dt or observations that all its cases give."""

    model_config = ConfigDict(json_schema_extra={"anyOf": [_WHOLE_DESIGN, {"required": ["cases"]}]})  # type: ignore[list-item]

    law: LawName = Field(description="The stationary law of the variance.")
    parameters: Parameters = Field(default_factory=Parameters.model_construct)
    dt: PositiveSweep | None = Field(None, description="The time between observations. A list sweeps.")
    observations: Observations | None = Field(None, description="Observations a replication. A list sweeps.")
    replications: Replications = Field(description="Replications at each point of the sweep.")
    estimators: list[Estimator] = Field(
        ["simple"], min_length=1, validate_default=True, description="All see the same paths."
    )
    fixed: dict[str, Signed] = Field({}, description="Parameters that the estimators take as known.")
    observe: ObserveSection = Field(
        default_factory=ObserveSection.model_construct, description="How the paths are seen."
    )
    batch_size: Replications | None = Field(None, description="Replications a job. It never changes a result.")
    keep_paths: bool = Field(False, description="Whether to keep the simulated paths.")
    stream: Stream = Field("auto", description="Whether a batch is simulated and estimated in memory, in one job.")
    description: str = Field("", max_length=2000, description="Plain text for the report.")
    detail: Detail = Field("auto", description="Whether each point of a large sweep gets its own figures.")
    cases: dict[Label, CaseOrNothing] = Field({}, min_length=1, description="Named settings, crossed with any lists.")
    level: Level = Field(DEFAULT_LEVEL, description="Of the intervals. Tests have the size 1 − level.")
    tests: dict[Label, KindOrValues] = Field({}, description="By name: the values of a Wald test, or j, or lr.")
    notebook: str | None = Field(None, description="Your own report in place of ours, relative to the config.")


_ONE_OR_SEVERAL = {"type": ["string", "integer", "array"], "items": {"type": ["string", "integer"]}}


def _as_list(given: object) -> object:
    return given if isinstance(given, list) else [given]


def _option(option: Option) -> tuple[Any, Any]:
    kinds: dict[str, Any] = {"flag": bool, "text": str, "number": Positive, "whole": Seed, "fixed": dict[str, Signed]}
    kinds["dates"] = Annotated[list[str], BeforeValidator(_as_list), WithJsonSchema(_ONE_OR_SEVERAL)]
    if option.choices:
        validator, schema = choice(option.name, list(option.choices))
        kinds["text"] = Annotated[str, validator, schema]
    return kinds[option.kind] | None, Field(None, description=f"{sentence(option.help)}.")


_dataset_fields: dict[str, Any] = {option.name: _option(option) for option in OPTIONS}
DatasetSection: Any = create_model(
    "DatasetSection",
    __base__=Section,
    __doc__="A fit to data, with the options of `bns fit`.",
    file=(str | None, Field(None, description="The data, relative to the config.")),
    files=(list[str] | None, Field(None, min_length=1, description="One or two files, joined by date.")),
    description=(str, Field("", max_length=2000, description="Plain text for the report.")),
    **_dataset_fields,
)


class StyleSection(Section):
    """The look of all figures. A change redraws them, and simulates nothing."""

    file: str | None = Field(None, description="A Matplotlib style file, relative to the config.")
    width: Width = Field(PAGE_WIDTH, description="In inches.")
    titles: bool = Field(True, description="Whether a figure has a heading.")


class ConfigFile(Section):
    """A config of bns."""

    seed: Seed | None = Field(None, description="The root of all random streams. Scenarios need one.")
    style: StyleSection = Field(default_factory=StyleSection.model_construct, description="The look of all figures.")
    scenarios: dict[Name, ScenarioSection] = Field({}, description="Simulation studies, by the name of their folder.")
    datasets: dict[Name, DatasetSection] = Field({}, description="Fits to data, by the name of their folder.")


def json_schema() -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | ConfigFile.model_json_schema(), indent=2) + "\n"
