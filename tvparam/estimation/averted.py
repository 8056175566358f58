"""Leave out what a scenario averts where its band is too wide to say anything."""

import numpy as np
import pandas as pd

from tvparam.notes.note import Note, warning

# A band says nothing if it is this many times as wide as the baseline and as the median effect.
_VAGUE = 20.0
# Bands of up to so many people are always given.
_FEW = 1000.0


def without_vague_answers(averted: pd.DataFrame) -> tuple[pd.DataFrame, list[Note]]:
    """The table `averted` with blanks for each region's scenario that has such a band, and a warning for each."""
    size = averted[["baseline", "averted"]].abs().max(axis=1)
    is_vague = averted["upper"] - averted["lower"] > (_VAGUE * size).clip(lower=_FEW)
    is_vague = is_vague.groupby([averted["region"], averted["scenario"]]).transform("any")
    notes = [
        warning("scenario_too_vague", scenario=scenario, regions=list(rows["region"].unique()))
        for scenario, rows in averted[is_vague].groupby("scenario", sort=False)
    ]
    answers = ["with_change", "averted", "lower", "upper"]
    return averted.assign(**{name: averted[name].mask(is_vague, np.nan) for name in answers}), notes
