"""Which rows and columns of the data observe each of a hub's targets."""

import re
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import pandas as pd

from tvparam.data.roles import MEASURES
from tvparam.hubs.subjects import Subject
from tvparam.hubs.tasks import HubTask
from tvparam.notes.wording import listing
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.scales import scale_named
from tvparam.reading.columns.vocabulary import fold, meaning, tidy
from tvparam.reading.options import ReadOptions
from tvparam.reading.rows.selection import select_rows
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import numeric_headers
from tvparam.support.errors import InputError

# A column with more values than this does not say what is counted.
_MOST_LABELS = 200
# A model may read these counts beside the cases.
_COMPANIONS = ("deaths", "recovered", "active", "vaccinated", "population")
# A column of cases may hold any kind of event, and these columns hold only their own.
_NEVER_CASES = ("admissions", "visits")


@dataclass(frozen=True)
class TargetRows:
    """Finds the data of one target. What the user has named in `options` or as `label` is taken on trust."""

    task: HubTask
    other_targets: Collection[str]
    """The names of the hub's other targets, folded."""
    options: ReadOptions
    label: str | None = None
    """What the data call this target."""

    @property
    def subject(self) -> Subject:
        return Subject.of_task(self.task)

    def among(self, tables: Sequence[Table]) -> list[Table]:
        """Copies of the tables, without what belongs to other targets. Data without this target are refused."""
        kept, refusals = [], []
        for table in self._by_file_name(tables):
            try:
                kept.append(self._own_columns(self._own_rows(_copy(table))))
            except InputError as refusal:
                refusals.append(refusal)
        if refusals and not any(map(_has_series, kept)):
            raise refusals[0]
        return kept

    def _by_file_name(self, tables: Sequence[Table]) -> list[Table]:
        """A file's name says little. It only chooses among several files, of which one is named as the target."""
        subjects = [Subject.of(stem(table.name)) for table in tables]
        fits = [self.subject.agreements(each) and not self.subject.contradicts(each) for each in subjects]
        return [
            table
            for table, each in zip(tables, subjects, strict=True)
            if not (any(fits) and self._is_rival(each)) or any(map(self._is_own_name, _all_labels(table)))
        ]

    def _is_rival(self, subject: Subject) -> bool:
        """Whether the reader could take it for the target. Deaths and cases are never taken for each other."""
        if "deaths" in (self.subject.events, subject.events):
            return self.subject.is_other_disease(subject)
        return self.subject.contradicts(subject)

    def _is_own_name(self, label: str) -> bool:
        names = [self.label] if self.label else self.task.names
        return fold(label) in map(fold, map(str, names))

    def _own_rows(self, table: Table) -> Table:
        for header in list(_labels(table)):
            labels = _labels(table).get(header, [])
            if (chosen := self._chosen(table, header, labels)) != labels:
                select_rows([table], [f"{header}={label}" for label in chosen])
                table.facts["rows for the hub"] = f"those whose '{header}' is {listing(chosen)}"
        return table

    def _chosen(self, table: Table, header: str, labels: list[str]) -> list[str]:
        """The labels of one column whose rows are kept."""
        if named := [label for label in labels if self._is_own_name(label)]:
            return [*named, *self._cases_of_deaths(labels)]
        subjects = {label: Subject.of(label) for label in labels}
        if not self._says_what_is_counted(header, subjects):
            if 2 * sum(bool(each.disease) for each in subjects.values()) <= len(labels):
                return labels
            subjects = {label: Subject(each.disease) for label, each in subjects.items()}
        fit = {
            label: (self.subject.agreements(each), self._has_own_scale(label))
            for label, each in subjects.items()
            if not self.subject.contradicts(each) and not self._is_foreign(table, header, label)
        }
        if not fit:
            raise self._no_rows(table, header, labels)
        best = [label for label in fit if fit[label] == max(fit.values())]
        beside = [
            label
            for label in labels
            if meaning(label).subject in _COMPANIONS and not self.subject.is_other_disease(subjects[label])
        ]
        return [label for label in labels if label in (*best, *beside, *self._cases_of_deaths(labels))]

    def _no_rows(self, table: Table, header: str, labels: Sequence[str]) -> InputError:
        message = (
            f"{table.name} has no rows of the hub's target '{self.task.target}': its column '{header}' holds only "
            f"{listing(labels, 5)}. Give the data of that target, or choose another --hub-target."
        )
        if unclaimed := [label for label in labels if fold(label) not in self.other_targets]:
            message += (
                " Only if these rows are that target under another name, say so in a config, under [hubverse]: "
                f'target_rows = {{ "{self.task.target}" = "{unclaimed[0]}" }}'
            )
        return InputError(message)

    def _says_what_is_counted(self, header: str, subjects: Mapping[str, Subject]) -> bool:
        events = {each.events for each in subjects.values()} & MEASURES.keys()
        return (
            fold(header) in map(fold, self.task.keys)
            or meaning(header).only("indicator", also=("place", "code"))
            or any(fold(label) in self.other_targets for label in subjects)
            or (len(events) > 1 and self.subject.events in events)
        )

    def _has_own_scale(self, label: str) -> bool:
        said = scale_named(label)
        return said.scale.kind == self.task.scale.kind if said else self.task.scale.is_count

    def _is_foreign(self, table: Table, header: str, label: str) -> bool:
        """Another of the hub's targets; or, under the hub's own header, a label with words that the target lacks."""
        if fold(label) in self.other_targets:
            return True
        picked = [table.find(re.split("!?=", condition)[0].strip()) for condition in self.options.where]
        if header in picked or fold(header) not in map(fold, self.task.keys):
            return False
        own, said = f"{self.task.names} {self.task.about.get('target_name', '')}", meaning(label)
        more = (said.kinds & {"other", "stratum", "cumulative"}) - meaning(own).kinds
        return bool(more) or any(fold(word) not in fold(own) for word in re.findall(r"[^\W_]+", said.rest))

    def _cases_of_deaths(self, labels: Sequence[str]) -> list[str]:
        """Deaths are forecast together with the cases of the same disease, or else with the admissions."""
        if self.subject.events != "deaths":
            return []
        same = [label for label in labels if not self.subject.is_other_disease(Subject.of(label))]
        return [label for events in MEASURES for label in same if Subject.of(label).events == events][:1]

    def _own_columns(self, table: Table) -> Table:
        """Without the columns of other diseases, and without the cases if the target has a column of its own."""
        if any(table.find(self.options.columns.get(role, "")) for role in _SERIES_ROLES):
            return table
        subjects = {header: Subject.of(header) for header in _series_headers(table)}
        has_own = any(
            each.events == self.subject.events != ""
            and not self.subject.contradicts(each)
            and (meaning(header).is_count if self.task.scale.is_count else self._has_own_scale(header))
            for header, each in subjects.items()
        )
        rivals = [
            header
            for header, each in subjects.items()
            if self.subject.is_other_disease(each)
            or (self._is_rival(each) and (has_own or each.events in _NEVER_CASES))
        ]
        if rivals and len(rivals) == len(subjects):
            raise InputError(
                f"{table.name} has no column of the hub's target '{self.task.target}', only {listing(rivals, 5)}. "
                "Give the data of that target, or choose another --hub-target. If a column is that target, name "
                f"it, as in {table.option(_role(self.task), rivals[0])}."
            )
        if rivals:
            table.frame = table.frame.drop(columns=rivals)
            table.facts["columns not for the hub"] = listing(rivals)
        return table


_SERIES_ROLES = ("new_cases", "confirmed", *MEASURES, "rate", "percent", "proportion")


def _role(task: HubTask) -> str:
    return "new_cases" if task.scale.is_count else task.scale.header.partition("_")[0]


def _copy(table: Table) -> Table:
    """Reading changes a table, and each target reads its own."""
    return replace(deepcopy(replace(table, frame=pd.DataFrame())), frame=table.frame.copy(deep=False))


def _labels(table: Table) -> dict[str, list[str]]:
    """The values of each column of text that could say what a row counts."""
    labels = {}
    for header, column in table.frame.items():
        if column.dtype.kind == "O" and not (
            meaning(str(header)).is_place and not _is_indicator(str(header))
        ):
            distinct = column.dropna().unique()
            if 0 < len(distinct) <= _MOST_LABELS:
                labels[str(header)] = list(dict.fromkeys(map(tidy, distinct)))
    return labels


def _is_indicator(header: str) -> bool:
    return "indicator" in meaning(header).kinds


def _all_labels(table: Table) -> list[str]:
    return [label for labels in _labels(table).values() for label in labels]


def _series_headers(table: Table) -> list[str]:
    """The columns that could hold counts or rates of illness."""
    named = [
        header
        for header in table.headers
        if (said := meaning(header)).subject != "population"
        and (said.subject or said.kinds & {"value", "hospital"} or scale_named(header))
        and not said.kinds & {"date", "year"}
    ]
    return numeric_headers(table.frame[named])


def _has_series(table: Table) -> bool:
    return any(meaning(header).subject not in _COMPANIONS for header in _series_headers(table))
