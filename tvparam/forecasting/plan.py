"""Which forecasters run, on which model, and with what settings."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, cast

import numpy as np

from tvparam.data.options import RepairOptions
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.dynamics.reproduction import RT
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.options import RenewalOptions
from tvparam.estimation.renewal.intervals import intervals_for
from tvparam.forecasting.background import Backgrounds, pools_of
from tvparam.forecasting.context import ForecastContext, context_at
from tvparam.forecasting.forecaster import Forecaster, KnownData, MethodSettings, QuantileForecaster
from tvparam.forecasting.forecasters.global_lstm import GlobalLSTM
from tvparam.forecasting.forecasters.local_lstm import LocalLSTM
from tvparam.forecasting.forecasters.rate_lstm import RateLSTM
from tvparam.forecasting.forecasters.user_defined import adapted
from tvparam.forecasting.mechanistic.source import MechanismSource
from tvparam.forecasting.neural.count_ensemble import CountEnsemble
from tvparam.forecasting.neural.ensemble import Ensemble
from tvparam.forecasting.neural.loading import Weights, load_weights
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.neural.rate_ensemble import RateEnsemble
from tvparam.forecasting.options import WITHOUT_SEASONS
from tvparam.forecasting.path_reproduction import Transmission
from tvparam.forecasting.registry import FORECASTERS, built_in, check_method
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.models.catalog import ModelChoice
from tvparam.notes.note import Note, unique, warning
from tvparam.nowcasting.options import NowcastSettings
from tvparam.nowcasting.regions import nowcasts_at
from tvparam.reading.archive import Archive, with_all_regions
from tvparam.support.errors import InputError
from tvparam.support.home import with_home

_OF_THE_INVERSION = ("reconstructed", "no_depletion")
_NAME = re.compile(r"\w[\w .+-]{0,39}")


@dataclass(frozen=True, kw_only=True, eq=False)
class ForecastPlan:
    """All that a worker needs to forecast some regions."""

    methods: tuple[Forecaster, ...]
    settings: MethodSettings
    repair: RepairOptions
    choice: ModelChoice
    horizon: int
    targets: tuple[str, ...] = ()
    """Those that were asked for, if any."""
    seed: int = 0
    renewal: RenewalOptions = field(default_factory=RenewalOptions)
    backgrounds: Backgrounds = field(default_factory=Backgrounds)
    mechanisms: MechanismSource | None = None

    def at(
        self, archive: Archive, known: Snapshot, origin: np.datetime64 | None, regions: Collection[str]
    ) -> Self:
        """The plan for `regions` at one origin. `known` is `archive.known_at(origin)`."""
        uses_background, renewal = any(method.uses_background for method in self.methods), self.renewal
        if not (uses_background or archive.has_releases or renewal.reporting_delay):
            return self
        pooled = with_all_regions(archive, known, origin) if self.settings.forecast.pool else None
        asked = NowcastSettings(renewal.reporting_delay, renewal.max_delay, self.seed)
        nowcasts = nowcasts_at(archive, known, origin, asked, pooled)
        wanted = {name: known.regions[name] for name in regions if name in known.regions}
        everyone = Backgrounds(nowcasts=nowcasts, disease=renewal.disease)
        data = KnownData(pooled[1].regions if pooled else wanted, wanted, self.repair, self.seed, everyone)
        pools = (
            pools_of(pooled[1].regions, nowcasts, archive.options.start) if pooled and uses_background else {}
        )
        own = {name: nowcasts[name] for name in wanted if name in nowcasts}
        return replace(
            self,
            methods=tuple(method.at_origin(data) for method in self.methods),
            backgrounds=Backgrounds(pools, own, renewal.disease),
        )

    def forecasters(self, observed_model: ObservedModel) -> list[Forecaster]:
        """The methods as they serve this model. A substitute gives way to a method of its name that was asked for."""
        asked = {method.name for method in self.methods}
        serving = ((method, method.for_design(observed_model)) for method in self.methods)
        return [
            forecaster
            for method, forecaster in serving
            if forecaster.name == method.name or forecaster.name not in asked
        ]

    def context(self, reports: PublishedRegion, origin: np.datetime64 | None = None) -> ForecastContext:
        """One region at `origin`, by default its last day, once it is known that the plan can serve it."""
        reports = self.backgrounds.completed(reports)
        context = context_at(reports, self.repair, self.choice, origin=origin, targets=self.targets)
        context.check_targets(self.targets)
        self.forecasters(context.observed_model)
        context = replace(context, background=self.backgrounds.of(reports, self.repair.start))
        return (
            replace(context, mechanism=self.mechanisms.of(reports, context)) if self.mechanisms else context
        )

    def sample(self, forecaster: Forecaster, contexts: Sequence[ForecastContext]) -> SamplePaths:
        paths = forecaster.sample(
            contexts, horizon=self.horizon, paths=self.settings.forecast.paths, seed=self.seed
        )
        intervals = intervals_for(self.renewal, contexts[0].observed_model.model)
        local = np.array([context.local_share for context in contexts])
        return replace(
            paths, transmission=Transmission(intervals.generation_time.days, local, intervals.delay.days)
        )

    def rt_assumptions(self, observed_model: ObservedModel, targets: Sequence[str]) -> list[Note]:
        """What the Rt among `targets` rests on. A method that forecasts rates has the model's own delay."""
        with_delay = any(forecaster.uses_background for forecaster in self.forecasters(observed_model))
        note = intervals_for(self.renewal, observed_model.model).note(with_delay=with_delay)
        return [note] if RT in targets else []

    def warnings(self, context: ForecastContext) -> list[Note]:
        """What limits the trust in this context's forecasts. A user's own method gives its warnings as text."""
        notes = []
        for forecaster in self.forecasters(context.observed_model):
            if (last_day := forecaster.learnt_until(context)) is not None and context.origin < last_day:
                notes.append(warning("trained_after_origin", method=forecaster.name, last_day=last_day))
            for each in forecaster.warnings(context, self.horizon):
                notes.append(each if isinstance(each, Note) else warning("from_own_method", text=str(each)))
        return list(unique(notes))

    def context_notes(self, context: ForecastContext) -> list[Note]:
        """The context's notes. How it reconstructs the compartments is left out if the estimator gives them all."""
        modelled = [
            f for f in self.forecasters(context.observed_model) if not isinstance(f, QuantileForecaster)
        ]
        is_estimated = context.mechanism and all("drivers" in f.settings_for(context) for f in modelled)
        return [note for note in context.notes() if not (is_estimated and note.code in _OF_THE_INVERSION)]

    def horizon_warnings(self, context: ForecastContext) -> dict[str, Note]:
        """By method, the warning that it cannot look as far ahead as the horizon."""
        return {
            each.name: warning("horizon_without_seasons", method=each.name, horizon=self.horizon)
            for each in self.forecasters(context.observed_model)
            if self.horizon > WITHOUT_SEASONS and each.lacks_seasons(context)
        }

    def usage(self, context: ForecastContext) -> "MethodUsage":
        forecasters = self.forecasters(context.observed_model)
        of_background = {"disease", "delay"} if any(f.uses_background for f in forecasters) else set()
        return MethodUsage(
            [forecaster.name for forecaster in forecasters],
            {f.name: str(day) for f in forecasters if (day := f.learnt_until(context)) is not None},
            sorted(
                {key for forecaster in forecasters for key in forecaster.settings_for(context)}
                | of_background
                | {"reporting_delay"}
            ),
        )

    @property
    def is_quick(self) -> bool:
        """Whether no method fits anything, so that one piece of work can hold many contexts."""
        return all(method.batched for method in self.methods)

    @property
    def learns_at_each_origin(self) -> bool:
        """Whether a method is fitted or trained for every forecast, which makes a backtest slow."""
        tuned = self.settings.forecast.fine_tune
        return any(not method.batched for method in self.methods if method.trained_until is None or tuned)


@dataclass(frozen=True)
class MethodUsage:
    """Which methods ran, for the record of a run. It holds plain values, so that a checkpoint can keep it."""

    names: list[str] = field(default_factory=list)
    trained_until: dict[str, str] = field(default_factory=dict)
    settings_used: list[str] = field(default_factory=list)

    def __add__(self, other: "MethodUsage") -> "MethodUsage":
        return MethodUsage(
            list(dict.fromkeys(self.names + other.names)),
            dict(sorted([*self.trained_until.items(), *other.trained_until.items()])),
            sorted({*self.settings_used, *other.settings_used}),
        )


def choose_forecasters(
    methods: Sequence[object], weights: Weights | None, settings: MethodSettings
) -> tuple[Forecaster, ...]:
    """`methods` are names, weights folders, loaded weights and the user's own forecasters.

    `weights` without a name of their own take the place of the shipped ones. Named ones are one more method.
    """
    given = None if weights is None else _from_weights(weights, settings)
    if given:
        given.settings_used = (*given.settings_used, "forecast.weights")
    names = [method for method in methods if isinstance(method, str)]
    stands_for = {given.name} if given else set()
    if given and given.name == LocalLSTM.name and given.name not in names:
        stands_for.add(GlobalLSTM.name)  # So that --weights of `compare` needs no --methods beside it.
    chosen: list[Forecaster] = []
    for index, method in enumerate(methods):
        if any(
            method is earlier or (isinstance(method, str) and method == earlier)
            for earlier in methods[:index]
        ):
            continue
        is_given = method is weights or (isinstance(method, str) and method in stands_for)
        forecaster = given if given and is_given else _forecaster(method, settings)
        if forecaster not in chosen:
            chosen.append(forecaster)
    if given and given not in chosen and given.name not in FORECASTERS:
        chosen.insert(0, given)
    for name, count in Counter(forecaster.name for forecaster in chosen).items():
        if count > 1:
            raise InputError(
                f"Two methods are called '{name}'. Give each its own name: train(..., name=...) or --name, "
                "load_weights(..., name=...), or the attribute `name` of a forecaster."
            )
    return tuple(chosen)


def check_name(name: str, *, may_be: str = "") -> str:
    """Refuse a name under which a user's method would pass for a built-in one, other than that it `may_be`."""
    if name in FORECASTERS and name != may_be:
        raise InputError(f"'{name}' is the name of a built-in method. Choose another name for yours.")
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r:.60} cannot name a method. Use up to 40 letters, digits, spaces and . + - _"
        )
    return name


def _forecaster(method: object, settings: MethodSettings) -> Forecaster:
    if isinstance(method, str) and method in FORECASTERS:
        return built_in(method, settings)
    if isinstance(method, str | Path):
        check_method(str(method))
        return _from_weights(_in_folder(with_home(method)), settings)
    if isinstance(method, Ensemble | LocalNetwork):
        return _from_weights(method, settings)
    own = adapted(method)
    check_name(own.name)
    return own


def _in_folder(folder: Path) -> Weights:
    """Among the methods, weights without a name of their own are called after their folder."""
    weights = load_weights(folder)
    return weights.renamed(folder.resolve().name) if weights.name in FORECASTERS else weights


def _from_weights(weights: Weights, settings: MethodSettings) -> Forecaster:
    if isinstance(weights, LocalNetwork):
        check_name(weights.name, may_be=LocalLSTM.name)
        return LocalLSTM(settings, weights)
    check_name(weights.name, may_be=GlobalLSTM.name)
    if isinstance(weights, RateEnsemble):
        return RateLSTM(settings, weights)
    return GlobalLSTM(settings, cast(CountEnsemble, weights))
