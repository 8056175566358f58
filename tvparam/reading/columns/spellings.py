"""Labels that are written in more than one way."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from tvparam.reading.columns.vocabulary import tidy, without_leading_zeros


def merged_spellings(column: "pd.Series[Any]", *, codes_too: bool = True) -> tuple[np.ndarray, list[str]]:
    """Each row's index into the names, which are in their commonest spelling. A blank cell's name is empty.

    Spellings that differ only in case, spaces, the width of letters or a final full stop are one name. With
    `codes_too`, so are codes that differ only in their leading zeros, and the longest of those is their name.
    """
    codes, distinct = pd.factorize(column)
    spellings = [tidy(name) for name in distinct] + [""] * bool((codes < 0).any())
    keys = [unicodedata.normalize("NFKC", name).casefold().removesuffix(".") or name for name in spellings]
    merged = pd.factorize(np.array(list(map(without_leading_zeros, keys)) if codes_too else keys, object))[0]
    rows = np.bincount(codes % max(len(spellings), 1), minlength=len(spellings))
    digits = np.array([len(name) * name.isdigit() for name in spellings], int)
    best_last = np.lexsort((-np.arange(len(spellings)), rows, digits))
    names = {merged[at]: spellings[at] for at in best_last}
    return merged[codes], [names[code] for code in range(len(names))]
