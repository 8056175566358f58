"""The rate or the share that a header or a title names."""

import re
from dataclasses import dataclass

from tvparam.data.scale import Scale
from tvparam.reading.columns.vocabulary import Meaning, meaning

PERCENT, PROPORTION = Scale("proportion", per=100), Scale("proportion", per=1)

_MULTIPLES = (
    dict.fromkeys(("k", "thousand", "rb", "ribu", "mila", "mille", "mil", "tausend"), 1e3)
    | dict.fromkeys(("m", "million", "juta", "milione", "millon", "milhao"), 1e6)
    | {"lakh": 1e5, "capita": 1.0}
)
_USUAL_BASES = [10.0**power for power in range(2, 8)]
_NUMBER = r"\d{1,3}(?:[.,'’ ]\d{3})+(?!\d)|\d+"
_MULTIPLE = rf"(?:{'|'.join(_MULTIPLES)})(?![a-z])"
_BASE = re.compile(
    rf"(?:(?<![a-z])(?:per|pro|por|pour|par|je|ogni|x)(?: cada)?|/) ?(?:({_NUMBER}) ?({_MULTIPLE})?|({_MULTIPLE}))"
    rf"(?!\d| ?(?:d\b|day|week|tage))|(?<![\d/])(100 ?k|100[., ]?000|1 ?m)(?![a-z\d])"
)
# Bounds of intervals, and rates of something other than illness. The vocabulary cannot hold these words, since
# some are also the codes of places.
_OTHER_QUANTITY = re.compile(
    r"(?i)\b(ci|cri|[lu]c[il]|[lu]l|[lu]b|s[de]|std|stderr|lo|hi|low|high|lwr|upr|q|quantile|percentile|bound|limit"
    r"|interval|error|threshold|baseline|diff|difference|delta|r|rt|reproduction|doubling|ifr|fatality|mortality"
    r"|lethality|letalita|letalidad|letalidade|vaccination|coverage|complete|completeness|occupied)\b"
)
_NOT_ILL = ("deaths", "recovered", "vaccinated", "active", "exposed", "population")


@dataclass(frozen=True)
class NamedScale:
    """`scale.per` is None where the words give no base. `words` is what the text says besides the base."""

    scale: Scale
    words: Meaning

    @property
    def is_weekly(self) -> bool:
        return self.words.form == "weekly" or "seven_days" in self.words.kinds

    @property
    def may_be_a_count(self) -> bool:
        """Many people write `incidence` over their counts of cases."""
        kinds = self.words.kinds
        return self.scale.per is None and "incidence" in kinds and "rate" not in kinds


def scale_named(text: str) -> NamedScale | None:
    """The scale of new illness that `text` names. A mean, a total, a bound or a death rate has none."""
    per, words = _without_base(text)
    if is_other_quantity(text):
        return None
    if "percent" in words.kinds:
        return NamedScale(PERCENT, words)
    if per:
        return NamedScale(Scale("rate", per=per), words)
    if "proportion" in words.kinds:
        return NamedScale(PROPORTION, words)
    if "positivity" in words.kinds or ("rate" in words.kinds and re.search("(?i)positi[vf]", text)):
        return NamedScale(Scale("proportion"), words)
    return NamedScale(Scale("rate"), words) if words.kinds & {"rate", "incidence"} else None


def is_other_quantity(text: str) -> bool:
    """Whether `text` names something that is not each period's own rate or share of illness."""
    per, words = _without_base(text)
    kinds = words.kinds - {"population"} if per else words.kinds
    return bool(
        kinds & {"computed", "cumulative", "code", *_NOT_ILL}
        or (words.form == "total" and "cases" in kinds and per)
        or _OTHER_QUANTITY.search(_spaced(words.rest))
    )


def role_of(scale: Scale) -> str:
    """The role that `--column` has for this scale."""
    return "rate" if scale.kind == "rate" else scale.header


def _without_base(text: str) -> tuple[float | None, Meaning]:
    spaced = _spaced(text).lower()
    if not (match := _BASE.search(spaced)):
        return None, meaning(text)
    if match[4]:
        per = 1e6 if match[4].endswith("m") else 1e5
    else:
        per = float(re.sub(r"\D", "", match[1] or "1")) * _MULTIPLES.get(match[2] or match[3], 1.0)
    # In `2023/24` or `per 31 Desember`, the number is part of a date.
    if not per or (per not in _USUAL_BASES and "capita" not in match[0] and "rate per" not in spaced):
        return None, meaning(text)
    return per, meaning(f"{spaced[: match.start()]} {spaced[match.end() :]}")


def _spaced(text: str) -> str:
    return " ".join(re.sub(r"_|(?<=[a-z])(?=[A-Z\d])", " ", text[:200]).split())
