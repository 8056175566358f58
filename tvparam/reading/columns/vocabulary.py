"""What a header says, word by word, from the vocabulary in `words.toml`."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

# Where a header names two of these, as "confirmed deaths" or "active cases" do, the earlier one is meant.
SUBJECTS = (
    *("population", "deaths", "recovered", "asymptomatic", "symptomatic", "exposed", "active", "vaccinated"),
    *("imported", "local", "admissions", "visits", "detections", "infected", "cases"),
)
FORMS = ("cumulative", "weekly", "monthly", "new", "total")
PER_PERIOD = ("new", "weekly", "monthly")
# Words that do not change what a column is.
_NEUTRAL = ("filler", "release", "mmwr", "iso_week", "reported", "case_class")
_NO_COUNT = frozenset({"derived", "other", "stratum", "code", "category"})
WHEN = frozenset({"date", "time", "day", "week", "month", "year"})
PLACES = ("country", "province", "district", "place", "place_code")

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|%|[^\W\d_]+")
_LONGEST_PHRASE = 4
_JOINERS = "\u200c\u200d"  # Invisible, but part of the spelling in Persian and Indic scripts.


@dataclass(frozen=True)
class Meaning:
    """The kinds of word in a header, and as `rest` the stretch of it that the vocabulary does not know."""

    kinds: frozenset[str]
    rest: str
    disease: str = ""
    """The disease that it names, as it is written there."""

    @property
    def subject(self) -> str | None:
        """What is counted."""
        named = next((subject for subject in SUBJECTS if subject in self.kinds), None)
        if "hospital" in self.kinds and named in (None, "cases") and self.form in PER_PERIOD:
            return "admissions"
        return named or ("cases" if self.disease else None)

    @property
    def is_bare_disease(self) -> bool:
        """Whether it names a disease and does not say what of it is counted, as `ILITOTAL` does."""
        return self.subject == "cases" and "cases" not in self.kinds

    @property
    def form(self) -> str | None:
        """Over what time it is counted, if the header says so."""
        return next(
            (form for form in FORMS if form in self.kinds), "weekly" if "week" in self.kinds else None
        )

    @property
    def counts_people(self) -> bool:
        """Whether this is a whole count, perhaps of one place: no rate, mean or subgroup."""
        in_hospital = "hospital" in self.kinds and self.subject != "admissions"
        in_a_group = self.subject == "vaccinated" and "cases" in self.kinds
        return (
            self.subject is not None and not (in_hospital or in_a_group) and self.kinds.isdisjoint(_NO_COUNT)
        )

    @property
    def is_count(self) -> bool:
        """Whether this is a whole count, and every word is understood."""
        return self.counts_people and not self.rest

    @property
    def is_place(self) -> bool:
        """Whether the column holds names or codes of places."""
        return self.only(*PLACES, also=("code", "value"))

    def only(self, *kinds: str, also: tuple[str, ...] = ()) -> bool:
        """Whether the header has one of `kinds`, and besides them only fillers and words of `also`."""
        allowed = {*kinds, *also, *_NEUTRAL}
        return not self.rest and not self.kinds.isdisjoint(kinds) and self.kinds <= allowed


def fold(text: str) -> str:
    """`text` without case, accents, spaces and punctuation: the key by which names are compared."""
    plain = without_leading_zeros(unicodedata.normalize("NFKD", text).casefold())
    return re.sub(r"[^\w%+]|_", "", plain) or plain.strip()


def without_leading_zeros(name: str) -> str:
    """A spreadsheet turns the code `01` into `1` or `1.0`, so these are compared as one."""
    digits = name.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isdigit() else name


def tidy(cell: object) -> str:
    """A name without control characters and stray spaces. A whole number loses its `.0`."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if not text.isprintable():
        text = "".join(
            char if char.isprintable() or char in _JOINERS else " " * char.isspace() for char in text
        )
    return unicodedata.normalize("NFC", " ".join(text.split()))


@lru_cache(maxsize=2**15)
def meaning(header: str) -> Meaning:
    """Read `header`. Capitals may divide words (`newCases`) or mean nothing (`NEWcases`)."""
    text = re.sub(r" #\d+$", "", header)[:200]
    as_written = _read(text)
    return plain if as_written.rest and not (plain := _read(text.lower())).rest else as_written


def _read(text: str) -> Meaning:
    words = list(_WORD.finditer("".join(unicodedata.normalize("NFD", char)[0] for char in text)))
    keys = [word.group().casefold() for word in words]
    kinds: set[str] = set()
    unknown: list[re.Match[str]] = []
    at, disease = 0, ""
    while at < len(words):
        length, phrase_kinds = _phrase(keys[at : at + _LONGEST_PHRASE])
        if phrase_kinds and phrase_kinds != ("name",):
            kinds.update(phrase_kinds)
            if "disease" in phrase_kinds:
                written = text[words[at].start() : words[at + length - 1].end()]
                disease = (
                    written if "".join(keys[at : at + length]) in _vocabulary() else _disease_in(written)
                )
        else:
            unknown += words[at : at + length]
        at += length
    return Meaning(frozenset(kinds), text[unknown[0].start() : unknown[-1].end()] if unknown else "", disease)


def _phrase(keys: list[str]) -> tuple[int, tuple[str, ...]]:
    """The number of words in the longest known phrase at the start of `keys`, and its kinds."""
    for length in range(len(keys), 0, -1):
        if kinds := _vocabulary().get("".join(keys[:length])):
            return length, kinds
    return 1, ("filler",) if re.fullmatch(r"(19|20)\d\d", keys[0]) else _compound(keys[0][:40])


@lru_cache(maxsize=4096)
def _compound(word: str) -> tuple[str, ...]:
    """The kinds of the words that were run together in `word`, as in `dailydeceased`."""
    if kinds := _vocabulary().get(word):
        return kinds
    for cut in range(len(word) - 3, 2, -1):
        if (kinds := _vocabulary().get(word[:cut])) and (others := _compound(word[cut:])):
            return (*kinds, *others)
    return ()


def _disease_in(compound: str) -> str:
    """The longest name of a disease among words that were run together."""
    names = [
        word for word, kinds in _vocabulary().items() if "disease" in kinds and word in compound.casefold()
    ]
    return max(names, key=len, default=compound)


@cache
def _vocabulary() -> dict[str, tuple[str, ...]]:
    lists = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))
    kinds: dict[str, tuple[str, ...]] = {}
    for kind, words in lists.items():
        for word in dict.fromkeys("".join(word.split()) for word in words.split(",")):
            kinds[word] = (*kinds.get(word, ()), kind)
    return kinds


def names_everyone(cell: object) -> bool:
    """Whether a label such as `all`, `Total` or `00+` stands for all the groups together."""
    return tidy(cell) in ("0+", "00+") or meaning(tidy(cell)).only("everyone", "total")
