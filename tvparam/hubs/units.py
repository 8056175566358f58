"""The unit in which a hub wants a target, and how the data's own unit turns into it."""

import re

from tvparam.data.scale import FLOW, Scale
from tvparam.support.errors import InputError

# The bases of a rate that a hub may write as a word.
_BASES = {"thousand": 1e3, "million": 1e6, "capita": 1.0}


def scale_of_units(units: str) -> Scale:
    """From the `target_units` of a hub's metadata, such as `count` or `cases per 100,000 population`."""
    text = units.lower()
    if re.search(r"percent|per cent\b|%", text):
        return Scale("proportion", 100)
    if "proportion" in text:
        return Scale("proportion", 1)
    if base := re.search(r"(?:per |/ ?)(?:(\d[\d,. ]*)(k\b)?|(thousand|million|capita))", text):
        digits, thousands, word = base.groups()
        return Scale(
            "rate", _BASES[word] if word else float(re.sub(r"\D", "", digits)) * (1000 if thousands else 1)
        )
    return Scale("rate") if re.search(r"\brates?\b", text) else FLOW


def check_unit(target: str, wanted: Scale, given: Scale) -> None:
    """Refuse data whose values cannot be turned into the hub's unit."""
    if wanted.is_count and not given.is_count:
        raise InputError(
            f"The hub's '{target}' is a count, and the data are a {given.unit}. Choose another --hub-target; or "
            "turn a rate into cases with --column rate=HEADER, --per and --population."
        )
    if wanted.kind != given.kind:
        raise InputError(
            f"The hub's '{target}' is a {wanted.unit}, and the data are "
            f"{'counts' if given.is_count else f'a {given.unit}'}. Give the hub's own target data. If the values "
            f"are in the hub's unit already, name them with --column {wanted.header.partition('_')[0]}=HEADER."
        )


def conversion(given: Scale, wanted: Scale) -> float:
    """The factor from the data's unit to the hub's. A rate of an unknown base is taken to be in the hub's."""
    return wanted.per / given.per if wanted.per and given.per else 1.0
