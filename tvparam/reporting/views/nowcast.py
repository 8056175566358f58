"""How a nowcast is shown."""

from functools import cached_property, partial

import pandas as pd

from tvparam.notes.note import Note
from tvparam.notes.wording import listing
from tvparam.reporting.tables.forecast import per_period, target_name
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.rounding import with_band
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.support.days import WEEK
from tvparam.workflows.nowcast import NowcastData
from tvparam.workflows.result_data import rows_of

# The terminal shows so many weeks or months.
_SHOWN = 4
_PERIODS = {"weekly": "week", "monthly": "month"}


class NowcastView(View[NowcastData]):
    @cached_property
    def bands(self) -> pd.DataFrame:
        return self.data.bands()

    @cached_property
    def leading(self) -> pd.DataFrame:
        """The `bands` of each region's first target, which for days is the total of seven."""
        first = self.bands.groupby("region", observed=True)["target"].transform("first")
        return self.bands[self.bands["target"] == first]

    def brief(self) -> list[Section]:
        return self.summary()

    def summary(self) -> list[Section]:
        return [*self._score_sections(), self._latest_section()]

    def _latest_section(self) -> Section:
        rows = self.leading[self.leading["as_of"] == self.leading["as_of"].max()]
        rows, is_single = (
            rows.groupby(["region", "age"], observed=True).tail(1),
            len(self.record.regions) == 1,
        )
        rows = rows[rows["age"] < _SHOWN] if is_single else rows.groupby("region", observed=True).tail(1)
        rows = rows if is_single else rows.sort_values("median", ascending=False, kind="stable")
        bands = [
            with_band(
                row["median"],
                row["lower"],
                row["upper"],
                whole=self.record.regions[row["region"]].scale.is_count,
            )
            for row in rows.to_dict("records")
        ]
        table = rows[["date", "reported"] if is_single else ["region", "date", "reported"]].assign(
            nowcast=bands
        )
        names = " and ".join(target_name(name, rows) for name in rows["target"].unique())
        title = f"Nowcast of the {names}, as of {rows['as_of'].iloc[0].date()}: median (90% band)"
        return Section(
            title, table.rename(columns={"reported": "reported so far"}), "\n".join(self._assumed())
        )

    def _assumed(self) -> list[str]:
        """Each assumption once, with its regions unless it holds for all."""
        regions: dict[Note, list[str]] = {}
        for region, own in self.record.regions.items():
            for note in (note for note in own.notes if note.severity == "assumption"):
                regions.setdefault(note, []).append(region)
        return [
            str(note) if len(names) == len(self.record.regions) else f"{listing(names)}: {note}"
            for note, names in regions.items()
        ]

    def _score_sections(self) -> list[Section]:
        if (scores := self.data.scores) is None or scores.empty:
            return []
        target = self.leading["target"].iloc[0]
        rows = scores[(scores["target"] == target) & (scores["age"] < _SHOWN)]
        table = pd.DataFrame(
            {
                f"{_period_of(target)}s back": rows["age"],
                "nowcasts": rows["n"],
                "error of the report": rows["report_mae"],
                "error of the median": rows["mae"],
                "relative WIS": rows["relative_wis"].round(2),
                "90% band held": rows["coverage_90"].map("{:.0%}".format),
            }
        )
        own, plain = ((rows[name] * rows["n"]).sum() for name in ("wis", "report_mae"))
        note = "Each nowcast saw only the releases up to its own. The errors are mean absolute errors."
        if plain > 0:
            verdict = "better than" if own < plain else "no better than"
            ratio = f"its WIS was {own / plain:.2f} times as large"
            note = f"The nowcast did {verdict} taking the report as final: {ratio}.\n{note}"
        return [Section(f"Scores of past nowcasts of the {target_name(target, scores)}", table, note)]

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.nowcast import draw_delays, draw_nowcasts, draw_past_nowcasts

        notes, bands = self.record.regions[region], rows_of(self.bands, region)
        labels = {
            target: per_period(notes.measure_name, _period_of(target, notes.period), notes.scale)
            for target in bands["target"].unique()
        }
        drawings = {"nowcast": partial(draw_nowcasts, bands[bands["as_of"] == bands["as_of"].max()], labels)}
        if len(delays := rows_of(self.data.delays, region)):
            drawings["delays"] = partial(draw_delays, delays, WEEK if notes.period == "day" else 1)
        if bands["as_of"].nunique() > 1:
            latest = rows_of(self.leading, region).groupby("as_of").tail(1)
            drawings["past-nowcasts"] = partial(draw_past_nowcasts, latest, labels[latest["target"].iloc[0]])
        return drawings


def _period_of(target: str, own: str = "period") -> str:
    return _PERIODS.get(target.partition("_")[0], own)
