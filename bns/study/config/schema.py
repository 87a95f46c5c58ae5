"""The config's model. config/schema.json is generated from it by `bns schema`."""

import json
from typing import Annotated, Any

from pydantic import Field, create_model

from bns.maths.estimators import METHODS
from bns.maths.laws import LAWS
from bns.study.config.fields import (
    Name,
    Observations,
    PositiveSweep,
    Replications,
    Section,
    Seed,
    SignedSweep,
    choice,
)

_LAW, _DETAIL = choice("law", list(LAWS)), choice("detail", ["auto", "all"])
_METHOD = choice("estimator", list(METHODS))
LawName = Annotated[str, _LAW[0], _LAW[1]]
MethodName = Annotated[str, _METHOD[0], _METHOD[1]]
Detail = Annotated[str, _DETAIL[0], _DETAIL[1]]

_law_fields: dict[str, Any] = {
    name: (PositiveSweep | None, Field(None, description=f"A parameter of the {law.name} law."))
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
    lam=(PositiveSweep, Field(alias="lambda", description="The rate of mean reversion.")),
    mu=(SignedSweep, Field(description="The constant drift.")),
    beta=(SignedSweep, Field(description="The drift per unit of variance.")),
    rho=(SignedSweep, Field(description="The return per unit of jump.")),
)


class ScenarioSection(Section):
    """A simulation study."""

    law: LawName = Field(description="The stationary law of the variance.")
    parameters: Parameters
    dt: PositiveSweep = Field(description="The time between observations. A list sweeps.")
    observations: Observations = Field(description="Observations a replication. A list sweeps.")
    replications: Replications = Field(description="Replications at each point of the sweep.")
    estimators: list[MethodName] = Field(["simple"], min_length=1, description="All see the same paths.")
    batch_size: Replications | None = Field(None, description="Replications a job. It never changes a result.")
    keep_paths: bool = Field(False, description="Whether to keep the simulated paths.")
    description: str = Field("", max_length=2000, description="Plain text for the report.")
    detail: Detail = Field("auto", description="Whether each point of a large sweep gets its own figures.")


class ConfigFile(Section):
    """A config of bns."""

    seed: Seed | None = Field(None, description="The root of all random streams. Scenarios need one.")
    scenarios: dict[Name, ScenarioSection] = Field({}, description="Simulation studies, by the name of their folder.")


def json_schema() -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | ConfigFile.model_json_schema(), indent=2) + "\n"
