"""Labels that are written in more than one way."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from tvparam.reading.columns.vocabulary import tidy


def merged_spellings(column: "pd.Series[Any]") -> tuple[np.ndarray, list[str]]:
    """Each row's index into the names, which are in their commonest spelling. A blank cell's name is empty.

    Spellings that differ only in case, spaces, the width of letters or a final full stop are one name.
    """
    codes, distinct = pd.factorize(column)
    spellings = [tidy(name) for name in distinct] + [""] * bool((codes < 0).any())
    keys = [unicodedata.normalize("NFKC", name).casefold().removesuffix(".") or name for name in spellings]
    merged = pd.factorize(np.array(keys, dtype=object))[0]
    rows = np.bincount(codes % max(len(spellings), 1), minlength=len(spellings))
    commonest = {merged[at]: spellings[at] for at in np.argsort(rows[::-1], kind="stable") * -1 - 1}
    return merged[codes], [commonest[code] for code in range(len(commonest))]
