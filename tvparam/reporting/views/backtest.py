"""How a backtest is shown."""

from functools import partial

from tvparam.evaluation.backtest_scores import (
    REFERENCE,
)
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.comparison import seen_warning
from tvparam.reporting.tables.forecast import target_name
from tvparam.reporting.tables.hubs import hub_sections
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.verdict import verdict_section
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View, hub_files
from tvparam.workflows.backtest import BacktestData
from tvparam.workflows.result_data import rows_of

# Of more horizons than this, the brief table shows the first and the end of each quarter of them.
_MOST_HORIZONS = 18


class BacktestView(View[BacktestData]):
    @property
    def what_was_seen(self) -> str:
        if any("releases" in account for account in self.record.recognised):
            return (
                "Each forecast saw the first release that reached its origin, and is scored against the last."
            )
        return (
            "Each forecast saw only the days up to its origin, but as the file now gives them: if they were revised "
            "since, forecasts made at the time would have done worse."
        )

    def summary(self) -> list[Section]:
        note = (
            "Relative WIS under 1 beats the flat baseline. On log counts, small regions count as much as "
            f"large ones. {self.what_was_seen}"
        )
        table = self.data.scores.sort_values(["target", "horizon", "wis"])
        table = table.drop(columns=["mae", "wis", "coverage_50", "coverage_95"]).round({"mape": 1}).round(2)
        return [Section("Scores of past forecasts", table, f"{note}\n{seen_warning(self.data.seen)}")]

    def brief(self) -> list[Section]:
        scores = self.data.scores[
            (self.data.scores["method"] != REFERENCE) | (self.data.scores["method"].nunique() == 1)
        ]
        by = [scores["target"].map(lambda target: target_name(target, scores)), "method"]
        table = (
            scores.pivot_table("relative_wis", by, "horizon")
            .map("{:.2f}".format, na_action="ignore")
            .add_suffix(" days")
            .rename_axis(columns=None)
        )
        if (count := len(table.columns)) > _MOST_HORIZONS:
            table = table.iloc[:, [0, *(count * quarter // 4 - 1 for quarter in range(1, 5))]].copy()
        table["90% band held"] = scores.groupby(by)["coverage_90"].mean().map("{:.0%}".format)
        note = f"Under 1 beats a flat line. {self.what_was_seen}\n{seen_warning(self.data.seen)}"
        return [Section("Relative WIS of past forecasts", table.reset_index(), note), *self.conclusion()]

    def conclusion(self) -> list[Section]:
        verdict = [verdict_section(self.data.verdict, self.data.seen)] if len(self.data.verdict) else []
        return [*verdict, *hub_sections(self.data.submitted, self.data.left_out, self.data.targets_left_out)]

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.forecast import draw_past_forecasts, draw_scores

        scores, observed = rows_of(self.data.region_scores, region), rows_of(self.data.observed, region)
        if scores.empty:
            return {}
        forecasts = rows_of(self.data.forecasts, region)
        return {
            "scores": partial(draw_scores, scores, f"{region}: scores of past forecasts"),
            "past-forecasts": partial(
                draw_past_forecasts, forecasts[forecasts["target"].isin(scores["target"])], observed
            ),
        }

    def overall_drawings(self) -> Drawings:
        from tvparam.reporting.figures.forecast import draw_scores

        count = len(self.record.regions)
        if count == 1 or self.data.scores.empty:
            return {}
        return {
            "all-scores": partial(
                draw_scores, self.data.scores, f"{count:,} regions: scores of past forecasts"
            )
        }

    def extra_files(self) -> dict[str, Content]:
        return hub_files(self.data.submitted, self.data.forecasts, self.record)
