"""Whether past forecasts of a region beat a flat line."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class TrackRecord:
    row: Mapping[Any, Any] | None = None
    """That of `Backtest.against_flat`."""
    why_unknown: str = "no past forecasts were scored. `tvparam backtest` does that"

    @property
    def verdict(self) -> str:
        if self.row is None:
            return "unknown"
        return (
            "not better" if self.row["ratio"] >= 1 else "better" if self.row["upper"] < 1 else "maybe better"
        )

    @property
    def is_warning(self) -> bool:
        return self.verdict in ("unknown", "not better")

    @property
    def caution(self) -> str:
        """What stands beside the forecast's number."""
        return {"unknown": "; untested here", "not better": "; has not beaten a flat line here"}.get(
            self.verdict, ""
        )

    @property
    def sentence(self) -> str:
        if (row := self.row) is None:
            return f"It is not known whether such forecasts beat a flat line here: {self.why_unknown}."
        count = row["origins"]
        start = {
            "better": "Such forecasts beat a flat line here",
            "maybe better": "Such forecasts did better than a flat line here, though that may be chance",
            "not better": "Such forecasts did not beat a flat line here",
        }[self.verdict]
        days = " to ".join(dict.fromkeys(str(pd.Timestamp(row[end]).date()) for end in ("first", "last")))
        overall = _scores(row["ratio"], row["coverage_90"])
        return f"{start}: from {count} past date{'s' * (count > 1)} ({days}), {overall}.{self._of_seasons}"

    @property
    def _of_seasons(self) -> str:
        if not (row := self.row) or not (seasons := row.get("seasons")):
            return ""
        when = "one earlier year" if seasons == 1 else f"{seasons} earlier years"
        count, scores = row["season_origins"], _scores(row["season_ratio"], row["season_coverage_90"])
        return f" At this time of {when} ({count} of those dates), {scores}."


def _scores(ratio: float, coverage: float) -> str:
    size = (
        f"{abs(1 - ratio):.0%} {'smaller' if ratio < 1 else 'larger'}" if ratio < 2 else "over twice as large"
    )
    return f"their error (WIS) was {size}, and their 90% band held {coverage:.0%} of the outcomes"
