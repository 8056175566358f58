"""The options of `fit`, `simulate`, `analyze` and `regress`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Literal

from tvparam.api.keywords.option import Option
from tvparam.api.keywords.shared import Files, Modelling, Names, Reading, Seeding, Table, TableFiles, Work

_fit, _simulate = partial(Option, table="fit"), partial(Option, table="simulate")
_analyze, _regress = partial(Option, table="analyze"), partial(Option, table="regress")
_SOLVER = "rk4 or daily. Default: rk4, unless the model is discrete."
_STEP = "The step of rk4. Default: halved until the result settles."


class _WithoutData(Modelling, Seeding, Files, TableFiles, total=False):
    population: Annotated[float | None, Option("The number of people.", str, "N")]


class FitKeywords(Reading, Modelling, Work, Files, TableFiles, total=False):
    method: Annotated[
        Literal["least-squares", "swarm", "flows"] | None,
        _fit("least-squares (the default), swarm or flows.", str, "NAME"),
    ]
    free: Annotated[
        Names | None, _fit("Estimate these parameters or initial values, and no others.", list[str], "A,B")
    ]
    tie: Annotated[
        Mapping[str, str] | Names | None,
        _fit("Make one parameter equal another. May be repeated.", list[str], "NAME=OTHER"),
    ]
    bound: Annotated[
        Mapping[str, tuple[float, float]] | Names | None,
        _fit("Keep an estimate in a range. May be repeated.", list[str], "NAME=LOW:HIGH", "bounds"),
    ]
    bounds: Annotated[Mapping[str, tuple[float, float]] | Names | None, _fit("The same as `bound`.")]
    series: Annotated[Names | None, _fit("Compare these columns. Default: those observed.", list[str], "A,B")]
    errors: Annotated[
        Literal["absolute", "scaled", "sqrt", "log"] | None,
        _fit("absolute, scaled, sqrt or log. Default: by the series.", str, "NAME"),
    ]
    level: Annotated[float | None, _fit("The confidence level. Default: 0.95.", float, "SHARE")]
    particles: Annotated[int | None, _fit("The size of the swarm. Default: 30.", int, "N")]
    iterations: Annotated[int | None, _fit("How often the swarm moves. Default: 200.", int, "N")]
    inertia: Annotated[float | None, _fit("The share of its velocity that a particle keeps. Default: 0.7.")]
    cognitive: Annotated[float | None, _fit("The pull towards a particle's own best. Default: 1.49.")]
    social: Annotated[float | None, _fit("The pull towards the swarm's best. Default: 1.49.")]
    polish: Annotated[bool | None, _fit("Finish the swarm's search with least squares.", bool)]
    solver: Annotated[Literal["auto", "rk4", "daily"] | None, _fit(_SOLVER, str, "NAME")]
    step: Annotated[float | None, _fit(_STEP, float, "DAYS")]


class SimulateKeywords(_WithoutData, total=False):
    days: Annotated[int | None, _simulate("How many days to run. Default: 180.", int, "N")]
    change: Annotated[
        Names | None,
        _simulate(
            "Change a parameter from a day on. May be repeated.", list[str], "NAME=VALUE@DAY", "changes"
        ),
    ]
    changes: Annotated[Names | Sequence[Table] | None, _simulate("The same as `change`.")]
    solver: Annotated[Literal["auto", "rk4", "daily"] | None, _simulate(_SOLVER, str, "NAME")]
    step: Annotated[float | None, _simulate(_STEP, float, "DAYS")]


class AnalyzeKeywords(_WithoutData, total=False):
    sweep: Annotated[
        str | Table | None,
        _analyze("Vary a parameter, and find where R0 = 1.", str, "NAME[=LOW:HIGH:POINTS]"),
    ]
    symbolic_seconds: Annotated[
        float | None, _analyze("The time allowed for formulas. Default: 10.", float, "SECONDS")
    ]
    json: Annotated[bool | None, Option("Show JSON, and nothing else.", bool, key="")]


class RegressKeywords(Reading, Work, Files, TableFiles, total=False):
    response: Annotated[str | None, _regress("What to explain. Default: new_cases.", str, "TERM")]
    predictors: Annotated[
        Names | None,
        _regress(
            "Columns, or diff(TERM), log(TERM), lag(TERM, ROWS). Default: the day's vaccinations and recoveries.",
            list[str],
            "A,B",
        ),
    ]
    level: Annotated[
        float | None, _regress("The level of the intervals and the tests. Default: 0.95.", float, "SHARE")
    ]
