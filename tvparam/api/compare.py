"""`compare`: constant against time-dependent rates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import Inputs, notes_of, open_inputs
from tvparam.api._methods import plan_of, resolved_settings, training_ends, unused_by_methods, weights_of
from tvparam.api._request import Config, Data, Request, open_request
from tvparam.api._settings import Settings
from tvparam.api.keywords.commands import CompareKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import RegionNotes
from tvparam.api.result import Drawings, Result, by_region, rows_of
from tvparam.data.repair import repair
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.estimation.states.outbreak import FEWEST_DAYS, model_for, population_of, prepare
from tvparam.evaluation.comparison import RegionComparison, choose_origin, compare_region, last_days
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.reading.archive import Archive
from tvparam.reporting.output_folder import Content, file_name
from tvparam.reporting.tables.comparison import (
    PROTOCOLS,
    brief_section,
    comparison_sections,
    constants_section,
    window_section,
)
from tvparam.reporting.tables.render import Section
from tvparam.support.errors import InputError


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """The result of `compare`."""

    mape: pd.DataFrame
    """region, protocol, method, series, source, mape (percent), days, zeros."""
    mape_test_days: pd.DataFrame
    """The same for the one-step protocol on the days after the origin alone."""
    fit: pd.DataFrame
    """region, date, protocol, method, series, source, observed, fitted, in people."""
    constants: pd.DataFrame
    """region, protocol, method, parameter, value."""
    rate_curves: pd.DataFrame
    """region, date, protocol, method, parameter, value."""
    losses: pd.DataFrame
    """region, stage, epoch, loss."""
    origins: Mapping[str, pd.Timestamp]
    """Each region's last training day."""
    networks: Mapping[str, LocalNetwork]
    """Each region's single-series LSTM, for `weights=`."""
    _trained_until: Mapping[str, pd.Timestamp]

    @property
    def trained_until(self) -> pd.Timestamp | None:
        """The last day that a pretrained method has learnt."""
        return max(self._trained_until.values(), default=None)

    def _summary(self) -> list[Section]:
        sections = comparison_sections(self.mape, self.mape_test_days, self.origins, self._trained_until)
        return [
            *window_section(self.record.resolved, self.fit),
            *sections,
            *([constants_section(self.constants)] if len(self.origins) == 1 else []),
        ]

    def _brief(self) -> list[Section]:
        return [
            *window_section(self.record.resolved, self.fit),
            brief_section(self.mape, self.origins, self._trained_until),
        ]

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.comparison import draw_protocol
        from tvparam.reporting.figures.rates import draw_losses, draw_predictions

        fit, curves, origin = (
            rows_of(self.fit, region),
            rows_of(self.rate_curves, region),
            self.origins[region],
        )
        protocols = [name for name in PROTOCOLS if name != "one-step" or region in self.networks]
        return {
            **{f"compartments-{name}": partial(draw_protocol, fit, name, origin) for name in protocols},
            **{f"rates-{name}": partial(draw_predictions, curves, name, origin) for name in protocols[1:]},
            **(
                {"loss": partial(draw_losses, rows_of(self.losses, region))}
                if region in self.networks
                else {}
            ),
        }

    def _extra_files(self) -> dict[str, Content]:
        files: dict[str, Content] = {}
        for region, network in self.networks.items():
            folder = f"weights/{file_name(region)}" if len(self.networks) > 1 else "weights"
            content = network.files(
                region=region, seed=self.record.settings.seed, simulated=self.record.simulated
            )
            files |= {f"{folder}/{name}": blob for name, blob in content.items()}
        return files


@with_keywords(CompareKeywords)
def compare(data: Data = None, *, config: Config = None, **options: Unpack[CompareKeywords]) -> Comparison:
    """Score constant and time-dependent rates under the `fit`, `one-step` and `forecast` protocols.

    Here `window` is the smoother's only beside `smoother`. By itself it is the LSTM's.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `CompareKeywords`.

    Returns
    -------
    Comparison
        With the tables `mape`, `mape_test_days`, `fit`, `constants`, `rate_curves` and `losses`.
    """
    request = open_request("compare", data, config, options)
    return finish(compare_study(open_inputs(request)), request)


def compare_study(inputs: Inputs) -> Comparison:
    request, smoothing = inputs.request, inputs.settings.smoothing
    plan = plan_of(inputs, _methods(request), weights_of(request), horizon=0)  # Each region has its own.
    found, failures = inputs.each_region(
        _Comparer(inputs.settings, plan, inputs.history, tuple(inputs.snapshot.regions)), "Comparing"
    )
    parts = {region: part for region, (_, part) in found.items()}
    usage = sum((part.usage for part in parts.values()), MethodUsage(settings_used=["smoothing", "lstm"]))
    unused_options = unused_by_methods(inputs.settings, usage) | smoothing.unused_options()
    if inputs.settings.compare.origin is None:
        del unused_options["lstm.train_share"]
    else:
        unused_options["lstm.train_share"] = "--origin says where the training days end"
    asked = inputs.settings.compare
    resolved = resolved_settings(plan, usage, "compare") | {
        "compare.compared_days": asked.compared_days,
        "compare.one_step": asked.one_step,
    }
    if len(origins := {str(part.origin) for part in parts.values()}) == 1:
        resolved["compare.origin"] = origins.pop()
    notes = {region: notes for region, (notes, _) in found.items()}
    record = inputs.record("compare", notes, failures, resolved=resolved, unused_options=unused_options)
    names = next(iter(parts.values())).tables
    tables: dict[str, Any] = {
        name: by_region({r: part.tables[name] for r, part in parts.items()}) for name in names
    }
    return Comparison(
        record=record,
        origins={region: pd.Timestamp(part.origin) for region, part in parts.items()},
        _trained_until=training_ends(usage),
        networks={region: part.network for region, part in parts.items() if part.network},
        **tables,
    )


def _methods(request: Request) -> tuple[object, ...]:
    """In a run, the forecast's methods are compared too, unless the comparison's own are named."""
    methods = request.methods("compare")
    if request.names_methods("compare"):
        return methods
    if request.settings.compare.one_step is False:
        methods = tuple(method for method in methods if method != "lstm-local")
    if request.command == "run" and request.names_methods("forecast"):
        return (*methods, *request.methods("forecast"))
    return methods


@dataclass(frozen=True, eq=False)
class _Comparer:
    settings: Settings
    plan: ForecastPlan
    archive: Archive
    regions: tuple[str, ...]
    _latest: dict[np.datetime64, tuple[Snapshot, ForecastPlan]] = field(default_factory=dict)
    """What was known at the last region's origin, which is mostly the next one's too."""

    def __call__(self, reports: PublishedRegion) -> tuple[RegionNotes, RegionComparison]:
        settings, choice = self.settings, self.plan.choice
        series = repair(reports, settings)
        population_of(series)
        prepared = partial(prepare, infectious_days=settings.infectious_days)
        whole = last_days(prepared(model_for(choice, series), series), settings.compare.compared_days)
        origin = choose_origin(whole, settings.lstm.train_share, settings.compare.origin)
        snapshot, plan = self._known_at(origin)
        then = snapshot.reports_of(reports.region)
        known = repair(then, settings, until=origin)
        past = prepared(model_for(choice, known), known)
        if past.model is not whole.model:  # The default model, too, is chosen from the days up to the origin.
            whole = last_days(prepared(past.model, series), settings.compare.compared_days)
        if settings.compare.compared_days:
            past = past.during(slice(int(np.searchsorted(past.series.dates, whole.series.dates[0])), None))
            if len(past.series.dates) < FEWEST_DAYS:
                raise InputError(
                    f"By {origin}, fewer than {FEWEST_DAYS} of the compared days were reported. Raise --compared-days."
                )
        background, one_step = (
            plan.backgrounds.of(then, settings.start),
            settings.compare.one_step is not False,
        )
        found = compare_region(whole, past, origin, plan, background, one_step=one_step)
        return notes_of([whole.series], whole.model.name, whole.assumptions(), found.warnings), found

    def _known_at(self, origin: np.datetime64) -> tuple[Snapshot, ForecastPlan]:
        if origin not in self._latest:
            self._latest.clear()
            snapshot = self.archive.known_at(origin)
            self._latest[origin] = snapshot, self.plan.at(self.archive, snapshot, origin, self.regions)
        return self._latest[origin]
