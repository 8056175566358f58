"""Choose regions, sum provinces to a country, and join what several files say about a region."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.data.roles import PER_PERIOD_COUNTS
from tvparam.data.snapshot import PublishedRegion
from tvparam.notes.note import Note, warning
from tvparam.notes.wording import listing
from tvparam.reading.columns.region_column import Place
from tvparam.reading.columns.vocabulary import fold, names_everyone, without_leading_zeros
from tvparam.reading.data_file import FileRegion
from tvparam.reading.rows.parts import Parts, form_of, sum_of
from tvparam.reading.rows.rows import day_codes
from tvparam.reading.rows.totals import total_among
from tvparam.support.arrays import Days, Floats, Ints
from tvparam.support.errors import InputError, suggest
from tvparam.support.remedies import quoted

# Two files without names are about one region only if their dates come this near.
_NEAR_DAYS = 31


def name_unnamed(files: list[list[FileRegion]], wanted: Sequence[str]) -> list[list[FileRegion]]:
    """Name the region of each file that names none: after the only region in sight, or after the file."""
    named = {part.place.name for parts in files for part in parts} - {""}
    in_sight = named or set(wanted)
    earlier: list[FileRegion] = []
    result = []
    for parts in files:
        if not parts[0].place.name and parts[0].place.series:
            own = {fold(part.place.series) for part in parts}
            if len(in_sight) == 1 and fold(name := next(iter(in_sight))) not in own:
                parts = [_renamed(part, name) for part in parts]
        elif not parts[0].place.name:
            part = parts[0]
            fits = (other.place.name for other in earlier if _continues(other.reports, part.reports))
            others = [other for group in files for other in group if other.place.name]
            free = (
                len(in_sight) == 1
                and not earlier
                and all(_continues(o.reports, part.reports) for o in others)
            )
            parts = [_renamed(part, next(iter(in_sight)) if free else next(fits, part.file))]
            earlier += parts
        result.append(parts)
    return result


def _renamed(part: FileRegion, name: str) -> FileRegion:
    return replace(part, place=replace(part.place, name=name))


def select(files: list[list[FileRegion]], wanted: Sequence[str], notes: list[Note]) -> list[FileRegion]:
    """The parts of the `wanted` regions, or of all. A name above a file's regions is their sum."""
    if not wanted:
        return [part for parts in files for part in (*parts, *_sums_for_other_files(parts, files, notes))]
    chosen = []
    for name in dict.fromkeys(wanted):
        if whole := [
            p for parts in files for p in parts if p.place.series and fold(p.place.full_name) == fold(name)
        ]:
            chosen += whole
            continue
        matches = [
            part for parts in files for series in _by_series(parts) if (part := _find(series, name, notes))
        ]
        if not matches:
            places = [part.place for parts in files for part in parts]
            known = [known for place in places for known in (place.name or place.series, *place.parents)]
            raise InputError(f"There is no region '{name}'. {_hint(name, known)}")
        chosen += [_renamed(part, matches[0].place.name) for part in matches]
    return list({id(part.reports): part for part in chosen}.values())


def _by_series(parts: list[FileRegion]) -> list[list[FileRegion]]:
    """The regions of each disease or indicator, which are never summed with another's."""
    groups: dict[str, list[FileRegion]] = {}
    for part in parts:
        groups.setdefault(part.place.series, []).append(part)
    return list(groups.values())


def _hint(name: str, known: list[str]) -> str:
    parts = name.split(",")
    if len(parts) > 1 and {fold(part) for part in parts} <= set(map(fold, known)):
        return f"For several, repeat the option: {' '.join(f'--region {quoted(part.strip())}' for part in parts)}."
    holding = [other for other in dict.fromkeys(known) if fold(name) in fold(other)]
    return f"Did you mean {listing(holding, 5)}?" if holding and len(fold(name)) > 2 else suggest(name, known)


def _find(parts: list[FileRegion], name: str, notes: list[Note]) -> FileRegion | None:
    key = fold(name)
    matches = (
        [part for part in parts if part.place.name == name]
        or [part for part in parts if fold(part.place.name) == key]
        or ([] if _within(parts, key) else [part for part in parts if key in map(fold, part.place.aliases)])
    )
    if len(matches) > 1:
        raise InputError(
            f"'{name}' may be {listing(part.place.name for part in matches)}. Give the full name, as in "
            f"--region {quoted(matches[0].place.name)}."
        )
    return matches[0] if matches else _sum(parts, name, notes)


def _within(parts: list[FileRegion], key: str) -> list[FileRegion]:
    return [part for part in parts if key in map(fold, part.place.parents)]


def _sums_for_other_files(
    parts: list[FileRegion], files: list[list[FileRegion]], notes: list[Note]
) -> Iterable[FileRegion]:
    """A country that this file gives by province, while another gives only its deaths or recoveries."""
    parents = {name for part in parts for name in part.place.parents} - {part.place.name for part in parts}
    lacking = {
        part.place.name
        for others in files
        for part in others
        if part.place.name in parents and not has_cases(part.reports)
    }
    return [
        total
        for name in sorted(lacking)
        for series in _by_series(parts)
        if (total := _sum(series, name, notes))
    ]


def _sum(parts: list[FileRegion], name: str, notes: list[Note]) -> FileRegion | None:
    """The sum of the regions within `name`. One that has no value on a day is estimated from the others."""
    inner = [part for part in _within(parts, fold(name)) if len(part.reports.dates)]
    if not inner:
        return None
    name = next(parent for parent in inner[0].place.parents if fold(parent) == fold(name))
    reports, place = [part.reports for part in inner], Place(name, series=inner[0].place.series)
    if (own := _own_total(inner)) is not None:
        notes.append(warning("region_has_own_total", file=own.file, total=own.place.name, region=name))
        return replace(own, place=place)
    if not all(report.scale.is_count for report in reports):
        raise InputError(
            f"The rates or shares of the regions in {name} cannot be summed. Choose one, as in "
            f"--region {quoted(inner[0].place.name)}. To turn rates into cases, which can be summed, give a column of "
            "populations and --column rate=HEADER --per N."
        )
    dates, first = np.unique(np.concatenate([report.dates for report in reports]), return_index=True)
    spans = np.concatenate([report.known_spans for report in reports])[first]
    columns, repairs = {}, list[Repair]()
    for role in _roles(reports):
        columns[role], entries = sum_of(_parts(inner, dates, role), role, form_of(role))
        repairs += entries
    people = [report.population for report in reports if report.population]
    population = sum(people) if len(people) == len(reports) else None
    notes.append(warning("region_is_a_sum", file=inner[0].file, region=name, parts=len(inner)))
    total = _from_several(name, reports, population, dates, columns, spans)
    return FileRegion(place, replace(total, repairs=(*total.repairs, *repairs)), inner[0].file)


def _parts(regions: Sequence[FileRegion], dates: Days, role: str) -> Parts:
    """Each region's blanks that stand for zeros are zeros already."""
    cells = np.full((len(dates), len(regions)), np.nan)
    for at, report in enumerate(region.reports for region in regions):
        if role in report.columns:
            known = np.isfinite(report.columns[role])
            cells[np.searchsorted(dates, report.dates[known]), at] = report.columns[role][known]
        if report.zeros_are_real and role in PER_PERIOD_COUNTS:
            cells[dates < report.dates[0], at] = 0
    has_row = np.column_stack(
        [np.isin(dates, np.append(each.reports.dates, each.blank_days)) for each in regions]
    )
    return Parts(dates, [region.place.name for region in regions], cells, has_row)


def _own_total(parts: list[FileRegion]) -> FileRegion | None:
    """The one of `parts` that is the total of the others, by its name or by its counts."""
    if named := [part for part in parts if part.place.aliases and names_everyone(part.place.aliases[0])]:
        return named[0] if len(named) == 1 else None
    if not all(part.reports.scale.is_count for part in parts):
        return None
    role = next(iter(parts[0].reports.columns))
    groups = np.repeat(np.arange(len(parts)), [len(part.reports.dates) for part in parts])
    days = day_codes(np.concatenate([part.reports.dates for part in parts]))
    counts = [part.reports.columns.get(role, np.full(len(part.reports.dates), np.nan)) for part in parts]
    total = total_among(groups, days, np.concatenate(counts))
    return parts[total] if total >= 0 else None


def _from_several(
    name: str,
    reports: list[PublishedRegion],
    population: float | None,
    dates: Days,
    columns: dict[str, Floats],
    spans: Ints,
) -> PublishedRegion:
    return PublishedRegion(
        name,
        population,
        dates,
        columns,
        any(report.simulated for report in reports),
        tuple(cell for report in reports for cell in report.repairs),
        spans,
        next((report.measure for report in reports if has_cases(report)), "cases"),
        all(report.zeros_are_real for report in reports),
        next((report.source for report in reversed(reports) if has_cases(report)), reports[0].source),
        next((report.scale for report in reports if not report.scale.is_count), reports[0].scale),
    )


def has_cases(reports: PublishedRegion) -> bool:
    return not reports.columns.keys().isdisjoint(("confirmed", "new_cases"))


def join(parts: list[FileRegion], notes: list[Note]) -> dict[str, PublishedRegion]:
    """Join parts of the same name, unless they contradict each other: those are different series."""
    groups: dict[tuple[str, str], list[list[FileRegion]]] = {}
    parts_of_code = Counter((part.reports.source, without_leading_zeros(part.place.name)) for part in parts)
    for part in parts:
        rivals = groups.setdefault(_join_key(part, parts_of_code), [])
        fits = (group for group in rivals if not any(_contradicts(o.reports, part.reports) for o in group))
        if (group := next(fits, None)) is None:
            rivals.append([part])
        else:
            group.append(part)
    regions: dict[str, PublishedRegion] = {}
    for rivals in groups.values():
        name = rivals[0][0].place.full_name
        regions[name] = _joined(name, [part.reports for part in rivals[0]])
        for number, group in enumerate(rivals[1:], 2):
            other = f"{name} ({group[0].file})"
            other = f"{name} ({number})" if other in regions or group[0].file == name else other
            regions[other] = _joined(other, [part.reports for part in group])
            notes.append(warning("files_disagree", region=name, kept_as=other))
    return regions


def _join_key(part: FileRegion, parts_of_code: Mapping[tuple[str, str], int]) -> tuple[str, str]:
    """`01` in one file is `1` in another, unless one file has both."""
    short = without_leading_zeros(part.place.name)
    if short.isdigit() and parts_of_code[part.reports.source, short] == 1:
        return short, part.place.series.casefold()
    return part.place.full_name.casefold(), ""


def _roles(reports: Iterable[PublishedRegion]) -> Collection[str]:
    return dict.fromkeys(role for report in reports for role in report.columns)


def _joined(name: str, reports: list[PublishedRegion]) -> PublishedRegion:
    if len(reports) == 1:
        return replace(reports[0], region=name)
    dates = np.concatenate([report.dates for report in reports])
    order = np.argsort(dates, kind="stable")
    columns = {
        role: np.concatenate([r.columns.get(role, np.full(len(r.dates), np.nan)) for r in reports])[order]
        for role in _roles(reports)
    }
    population = next((report.population for report in reports if report.population), None)
    spans = np.concatenate([report.known_spans for report in reports])[order]
    return _from_several(name, reports, population, dates[order], columns, spans)


def _contradicts(first: PublishedRegion, second: PublishedRegion) -> bool:
    """Whether the scales or measures differ, the populations do by a quarter, or a count on most shared days."""
    if first.scale != second.scale and _stands_alone(first) and _stands_alone(second):
        return True
    if first.population and second.population and not 0.8 < first.population / second.population < 1.25:
        return True
    if has_cases(first) and has_cases(second) and first.measure != second.measure:
        return True
    _, ours, theirs = np.intersect1d(first.dates, second.dates, return_indices=True)
    for role in set(first.columns) & set(second.columns):
        one, other = first.columns[role][ours], second.columns[role][theirs]
        telling = (one > 0) & np.isfinite(other) | (other > 0) & np.isfinite(one)
        if (one != other)[telling].sum() > max(telling.sum() / 2, 2):
            return True
    return False


def _stands_alone(reports: PublishedRegion) -> bool:
    """A file of deaths or recoveries does not: it belongs to the cases of another file."""
    return has_cases(reports) or "active" in reports.columns


def _continues(first: PublishedRegion, second: PublishedRegion) -> bool:
    """Whether two files without names can be about the same region."""
    if not len(first.dates) or not len(second.dates):
        return False
    apart = max(first.dates[0] - second.dates[-1], second.dates[0] - first.dates[-1]).astype(int)
    return bool(apart <= _NEAR_DAYS) and not _contradicts(first, second)
