"""All the days and releases of some files, and the one cut that gives them as they were known on a day."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from tvparam.data.effective_counts import with_effective_counts
from tvparam.data.signal import Signal
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.data.triangle import Triangle
from tvparam.notes.note import Note, remark, warning
from tvparam.reading.data_file import DataFile, FileRegion
from tvparam.reading.options import ReadOptions
from tvparam.reading.rates import cases_where_possible
from tvparam.reading.regions import combine
from tvparam.reading.regions.population import Lookup
from tvparam.support import limits
from tvparam.support.arrays import Days
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# Each reading option has an effect only if some file's account has this fact.
_NEEDED_FOR = {
    "sheet": ("sheet", remark("no_workbook")),
    "encoding": ("encoding", remark("no_text_file")),
    "as_of": ("releases", remark("no_releases")),
    "revisions": ("releases", remark("no_releases")),
    "dates": ("period_dates", remark("dates_are_clear")),
    "missing": ("absent_rows", remark("cases_are_cumulative")),
    "weeks": ("numbered_weeks", remark("no_numbered_weeks")),
}


# The cases of so many releases stay in memory once they are read.
_KEPT_RELEASES = 64
# From so many weeks of releases on, a triangle has one release a week.
_FEWEST_WEEKS = 4


@dataclass(frozen=True, eq=False)
class Archive:
    """Some files, read once. Every step of a command asks it for the data as they were known on a day."""

    files: Sequence[DataFile]
    options: ReadOptions
    lookup: Lookup | None = None
    extra: Collection[str] = ()
    """The columns that the user's model reads."""
    own_flows: frozenset[str] = frozenset()
    of_recovered: frozenset[str] = frozenset()
    """Those of them that count the events of a period."""
    _released: dict[np.datetime64, dict[str, Signal]] = field(default_factory=dict, init=False, repr=False)
    """Each region's cases in the releases that have been read."""

    @property
    def last_day(self) -> np.datetime64:
        return np.datetime64(max(file.rows.days.max() for file in self.files), "D")

    @property
    def has_releases(self) -> bool:
        return any(file.rows.releases is not None for file in self.files)

    @property
    def extracted_on(self) -> np.datetime64:
        """The day of the release in use, or else `--as-of`, or else the last day of the data."""
        if len(releases := self.releases):
            return np.datetime64(releases[-1], "D")
        as_of = self.options.as_of
        return max(self.last_day, np.datetime64(as_of, "D")) if as_of else self.last_day

    @property
    def releases(self) -> Days:
        """Those up to `--as-of`. A line list by day has one on every day, whether or not a case came in."""
        known = [file.rows.releases for file in self.files if file.rows.releases is not None]
        releases = np.unique(np.concatenate([np.zeros(0, "datetime64[D]"), *known]))
        if not len(releases):
            return releases
        last = np.datetime64(self.options.as_of or releases[-1], "D")
        if all(file.is_line_list for file in self.files):
            is_daily = all(file.rows.spans.max() <= 1 for file in self.files)
            return (
                np.arange(releases[0], last + 1) if is_daily else np.append(releases[releases < last], last)
            )
        return releases[releases <= last]

    def known_at(self, origin: np.datetime64 | None = None) -> Snapshot:
        """The data up to `origin`, as they stood at the first release that reaches it.

        Without an origin: up to `--until`, as they stand at the last release or at `--as-of`. Nothing later has
        any effect on what the counts are taken for.
        """
        options = self.options
        days = np.array([day for day in (origin, options.until) if day is not None], "datetime64[D]")
        until = days.min() if len(days) else None
        read_in = [file.known_at(until, options, real_time=origin is not None) for file in self.files]
        files = combine.name_unnamed(_sources_apart([parts for parts, _ in read_in]), options.region)
        recognised = [account for _, account in read_in]
        notes = [warning for account in recognised for warning in account["warnings"]]
        notes += _misspelt(self.extra, recognised)
        unused_options = _unused_options(recognised, has_lookup=self.lookup is not None)
        parts = self._with_populations(combine.select(files, options.region, notes), files, recognised, notes)
        regions, of_rates = cases_where_possible(combine.join(parts, notes), options)
        notes += of_rates
        usable, failures = _set_aside_unusable(regions, options, until)
        hashes = [account["sha256"] for account in recognised]
        sha256 = hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()
        regions = {
            name: with_effective_counts(
                replace(
                    published, own_flows=self.own_flows, of_recovered=self.of_recovered
                ).with_surveys_in_people(),
                options.start,
            )
            for name, published in usable.items()
        }
        return Snapshot(regions, failures, recognised, sha256, tuple(notes), unused_options)

    def triangles(
        self, known: Snapshot, regions: Iterable[str], most: int, origin: np.datetime64 | None = None
    ) -> dict[str, Triangle]:
        """The cases of `regions` in `known`, which `known_at(origin)` gave, and in up to `most` earlier releases.

        Where there are enough, the releases are whole weeks apart, since completeness depends on the weekday.
        Data without releases have no triangles.
        """
        if not len(used := known.releases_used):
            return {}
        releases = self.releases
        releases = np.append(releases[releases < (used.min() if origin else used.max())], used.max())
        weeks = np.arange(releases[-1], releases[0] - WEEK // 2 - 1, -WEEK)
        weekly = np.unique(releases[np.abs(np.subtract.outer(weeks, releases)).argmin(axis=1)])
        versions = [(releases[-1], {name: published.cases for name, published in known.regions.items()})]
        for release in (weekly if len(weekly) >= _FEWEST_WEEKS else releases)[-2::-1][:most]:
            try:
                versions.append((release, self._cases_as_of(release, origin)))
            except InputError:  # The regions or the days that were asked for had not appeared yet.
                break
        return {
            name: Triangle.of([(day, cases[name]) for day, cases in versions if name in cases])
            for name in regions
        }

    def _cases_as_of(self, release: np.datetime64, origin: np.datetime64 | None) -> dict[str, Signal]:
        """A release before the first that reaches `origin` has no later days, so later origins can reuse it."""

        def cases(**cut: object) -> dict[str, Signal]:
            snapshot = self.with_options(as_of=release.item(), **cut).known_at()
            return {name: published.cases for name, published in snapshot.regions.items()}

        if origin and any(file.rows.releases is None for file in self.files):
            return cases(until=origin.item())
        if release not in self._released:
            self._released[release] = cases()
            if len(self._released) > _KEPT_RELEASES:
                # Origins are taken in order, so the releases nearest to this one are needed next.
                del self._released[max(self._released, key=lambda day: abs(day - release))]
        return self._released[release]

    @cached_property
    def of_all_regions(self) -> "Archive":
        """One object, so that the releases which it has read serve every origin."""
        return self.with_options(region=()) if self.options.region else self

    def with_options(self, **changes: object) -> "Archive":
        return replace(self, options=self.options.model_copy(update=changes))

    def at_release(self, day: np.datetime64) -> "Archive":
        """As with `--as-of`. The releases that either archive has read serve both."""
        earlier = self.with_options(as_of=day.item())
        object.__setattr__(earlier, "_released", self._released)
        return earlier

    def with_selection(self, options: ReadOptions) -> "Archive":
        """The same files, with the regions, the days and the release that `options` choose."""
        chosen = {name: getattr(options, name) for name in ("region", "start", "until", "as_of", "missing")}
        changed = {name for name, value in chosen.items() if getattr(self.options, name) != value}
        selected = self.with_options(**chosen) if changed else self
        if (
            changed == {"region"} and not self.options.region
        ):  # The releases that were read here serve it too.
            vars(selected)["of_all_regions"] = self
        return selected

    def apart(self) -> list["Archive"]:
        """One archive for each file that has cases, together with the files that have none."""
        if len(self.files) == 1:
            return [self]
        read_in = (file.known_at(None, self.options, real_time=False)[0] for file in self.files)
        counting = [any(combine.has_cases(part.reports) for part in parts) for parts in read_in]
        others = [file for file, counts in zip(self.files, counting, strict=True) if not counts]
        return [replace(self, files=[file, *others]) for file in compress(self.files, counting)] or [self]

    def _with_populations(
        self,
        parts: list[FileRegion],
        files: list[list[FileRegion]],
        recognised: list[dict[str, Any]],
        notes: list[Note],
    ) -> list[FileRegion]:
        """Apply `--population`, which overrides a column."""
        options, lookup = self.options, self.lookup
        people: list[float | None] = [None] * len(parts)
        if isinstance(options.population, float):
            people = [options.population] * len(parts)
            if (count := len({part.place.name for part in parts})) > 1:
                notes.append(warning("one_population_for_all", regions=count))
        elif lookup:
            notes += lookup.notes
            company = [part.place for group in files for part in group] if options.region else []
            people = lookup.find([part.place for part in parts] + company)[: len(parts)]
            recognised.append(
                {"source": lookup.name, "sha256": lookup.sha256, "columns": {"population": lookup.header}}
            )
            if missed := {
                part.place.name: None
                for part, population in zip(parts, people, strict=True)
                if not population
            }:
                notes.append(warning("population_not_listed", file=lookup.name, regions=list(missed)))
        return [
            replace(part, reports=replace(part.reports, population=population)) if population else part
            for part, population in zip(parts, people, strict=True)
        ]


def _sources_apart(files: list[list[FileRegion]]) -> list[list[FileRegion]]:
    """Two files may have one name, and all DataFrames have. Their regions are not those of one file."""
    taken, parts_apart = set[str](), []
    for number, parts in enumerate(files, 1):
        parts_apart.append(
            [
                replace(part, reports=replace(part.reports, source=f"{part.reports.source} {number}"))
                if part.reports.source in taken
                else part
                for part in parts
            ]
        )
        taken |= {part.reports.source for part in parts}
    return parts_apart


def _unused_options(recognised: Sequence[Mapping[str, Any]], *, has_lookup: bool) -> dict[str, Note]:
    facts = {fact for account in recognised for fact in account} | ({"encoding"} if has_lookup else set())
    unused = {option: reason for option, (fact, reason) in _NEEDED_FOR.items() if fact not in facts}
    # A line list had no case between its last one and `--as-of`.
    return {
        option: reason for option, reason in unused.items() if option != "as_of" or "kept_until" not in facts
    }


def _misspelt(extra: Collection[str], recognised: list[dict[str, Any]]) -> list[Note]:
    """A warning for each of a model's columns that the data lack, although they have one much like it."""
    roles = {role for account in recognised for role in account["columns"]}
    others = [*(roles - set(extra)), *(header for account in recognised for header in account["unused"])]
    return [
        warning("model_column_misspelt", column=name, near=near[0])
        for name in extra
        if name not in roles and len(name) > 3 and (near := get_close_matches(name, others, 1, 0.8))
    ]


def _set_aside_unusable(
    regions: dict[str, PublishedRegion], options: ReadOptions, until: np.datetime64 | None
) -> tuple[dict[str, PublishedRegion], dict[str, str]]:
    """The regions that can be used, and the reason for each of the others."""
    usable, failures, days = {}, {}, 0
    for name, reports in regions.items():
        if not len(reports.dates):
            failures[name] = (
                f"{name} has no "
                f"counts{f' up to {until}. Choose a later date' if until else ': all its cells are blank'}."
            )
        else:
            usable[name] = reports
            gaps = np.diff(
                reports.dates[reports.dates >= np.datetime64(options.start or reports.dates[0])]
            ).astype(int)
            days += int(gaps[gaps <= limits.GAP_DAYS].sum()) + 1
    limits.at_most(days, limits.REGION_DAYS, what="days, summed over regions", where="The input")
    if not usable:
        raise InputError(next(iter(failures.values())))
    return usable, failures


def with_all_regions(
    archive: Archive, known: Snapshot, origin: np.datetime64 | None
) -> tuple[Archive, Snapshot]:
    """The files without `--region`, so that choosing a region does not change its forecast."""
    if not archive.options.region or all(len(file.places) == 1 for file in archive.files):
        return archive, known
    whole = archive.of_all_regions
    try:
        snapshot = whole.known_at(origin)
    except InputError:  # Too many days in all, say.
        return archive, known
    return whole, snapshot
