"""The options of `nowcast`."""

from collections.abc import Iterable
from typing import Annotated

from tvparam.api.keywords.option import Option
from tvparam.api.keywords.shared import Day, Files, Nowcasting, Reading, TableFiles


class NowcastKeywords(Nowcasting, Reading, Files, TableFiles, total=False):
    origins: Annotated[
        "Day | Iterable[Day] | None",
        Option(
            "Replay and score the nowcasts of these release dates: a range, or a list. Default: the last release.",
            str,
            "FIRST:LAST:DAYS",
            table="nowcast",
        ),
    ]
    pool: Annotated[
        bool | None,
        Option(
            "Whether the regions share what they know of the delays. Default: yes.",
            bool,
            table="forecast",
            negatable=True,
        ),
    ]
    seed: Annotated[int | None, Option("The seed of every random draw. Default: 0.", int, "N")]
    verbose: Annotated[
        bool | None,
        Option("Print every table and assumption. Default: only in Python.", bool, panel="Files"),
    ]
