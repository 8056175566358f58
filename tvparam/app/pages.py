"""The parts of the page as HTML, with the data of their charts. The templates escape all text."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date, timedelta
from functools import cache
from typing import Any

from jinja2 import Environment

from tvparam.app import charts, labels
from tvparam.app.choices import COMMAND, CONFIG_NAME
from tvparam.app.questions import pieces_of
from tvparam.app.workspace import Workspace
from tvparam.estimation.averted import without_vague_answers
from tvparam.models.diseases import DISEASES
from tvparam.reporting.briefing import overview
from tvparam.reporting.html.render import templates
from tvparam.reporting.tables.forecast import scenario_sections
from tvparam.reporting.views.estimate import EstimateView
from tvparam.reporting.views.view import SIMULATED
from tvparam.support.errors import InputError
from tvparam.workflows.compare import ComparisonData


@cache
def _templates() -> Environment:
    environment = templates("tvparam.app")
    controls = environment.get_template("controls.html")
    environment.filters["with_options"] = lambda text: vars(controls.module)["message"](pieces_of(text))
    environment.globals |= {"labels": labels, "diseases": DISEASES, "simulated": SIMULATED}
    environment.globals |= {"command": COMMAND, "config_name": CONFIG_NAME}
    return environment


def render(name: str, space: Workspace | None = None, **values: Any) -> str:
    return _templates().get_template(name).render(space=space, **values)


def setup(space: Workspace) -> dict[str, Any]:
    """What was read, and the choices for the run."""
    if not space.data:
        return {"reading": render("no_data.html", space), "choices": "", "can_run": False}
    reading = space.reading
    return {
        "reading": render("reading.html", space, reading=reading),
        "choices": render("choices.html", space, reading=reading) if reading.check else "",
        "can_run": reading.check is not None,
    }


def preview(space: Workspace, region: str) -> dict[str, Any]:
    if not space.data or not (check := space.reading.check) or region not in check.record.regions:
        raise InputError("The file has no such region.")
    html = render("repairs.html", space, notes=check.record.regions[region])
    return {"html": html, "plot": asdict(charts.cleaned_plot(check, region))}


def progress(space: Workspace, status: dict[str, Any]) -> dict[str, Any]:
    """The `status` of the run, with its refusal and the regions that have results."""
    refusal, view = space.refusal or (space.job and space.job.refusal), space.job and space.job.view()
    return status | {
        "refusal": render("refusal.html", space, message=refusal) if refusal else "",
        "regions": list(view.briefings) if view else [],
    }


def results(space: Workspace, region: str) -> dict[str, Any]:
    view = space.view
    if region not in view.briefings:
        raise InputError("There is no result for this region.")
    briefing, record = view.briefings[region], view.record
    estimate, comparison = view.steps.get("estimate"), view.data.steps.get("compare")
    is_estimated = isinstance(estimate, EstimateView) and region in estimate.record.regions
    plots: dict[str, Sequence[charts.Plot | None]] = {
        "forecast": [charts.forecast_plot(briefing, is_simulated=record.simulated)],
        "rates": charts.rate_plots(estimate.data, region) if estimate and is_estimated else [],
        "comparison": [charts.comparison_plot(comparison, region)]
        if isinstance(comparison, ComparisonData)
        else [],
    }
    every = list(view.briefings.values())
    shared = {
        "region": briefing,
        "record": record,
        "notes": record.regions[region],
        "is_running": space.job and space.job.is_running,
    }
    findings = (
        estimate.finding_sections(region) if isinstance(estimate, EstimateView) and is_estimated else []
    )
    compared = comparison.record.regions.get(region) if comparison else None
    on_comparison = [
        line for line in record.regions[region].on_rates if compared and line in compared.warnings
    ]
    rows = [overview.cells(each) for each in every]
    return {
        "overview": render("overview.html", space, briefings=every, rows=rows, record=record),
        "warnings": render("warnings.html", space, record=record),
        "briefing": render("region.html", space, **shared),
        "rates": render("rates.html", space, findings=findings, on_comparison=on_comparison, **shared),
        "comparison": render("comparison.html", space, on_comparison=on_comparison, **shared),
        "plots": {place: [asdict(plot) for plot in own if plot] for place, own in plots.items()},
        "cut": briefing.outlook and _days_of_cut(briefing.outlook.last),
    }


def _days_of_cut(last: dict[Any, Any]) -> dict[str, str]:
    return {"first": str(last["origin"].date()), "last": str(last["date"].date() - timedelta(days=1))}


def what_if(space: Workspace, region: str, percent: int, start: date) -> dict[str, Any]:
    forecast = space.open_forecast(region)
    tables = forecast.with_cut(percent, start)
    averted, vague = without_vague_answers(tables["averted"])
    sections = scenario_sections(space.view.record.with_measure(averted), None, forecast.paths.horizon)
    html = render("what_if.html", space, sections=sections, notes=[*forecast.notes, *vague])
    return {"html": html, "series": charts.scenario_series(tables["scenarios"])}
