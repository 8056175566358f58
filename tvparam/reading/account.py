"""The account of one file: what was read as what, and which columns were not used."""

import itertools
from collections.abc import Collection, Mapping
from typing import Any

from tvparam.data.roles import SOURCES_OF_CASES
from tvparam.reading.columns.count_roles import Choice
from tvparam.reading.columns.rivals import rivals_of
from tvparam.reading.columns.vocabulary import PER_PERIOD, meaning
from tvparam.reading.table import Table
from tvparam.support.remedies import column_option


def account_of(
    table: Table,
    labels: Mapping[str, list[str]],
    choices: Mapping[str, Choice],
    numeric: Collection[str],
    *,
    measure: str,
    regions: int,
) -> dict[str, Any]:
    """`labels` are the headers of the roles that are no counts, and `numeric` the file's columns of numbers."""
    used = {
        *itertools.chain(*labels.values()),
        *(choice.header for choice in choices.values()),
        *table.reshaped,
        table.find("simulated"),
    }
    unused = [header for header in (*table.headers, *table.dropped) if header not in used]
    _state_choice(table, choices, [header for header in unused if table.shown(header) in numeric])
    facts = {"layout": "long"} | table.facts
    facts["dates"] = facts.pop("day headers", facts["dates"])
    # Admissions, visits and detections are listed under their own names.
    names = {} if measure == "cases" else {"new_cases": measure, "confirmed": f"cumulative {measure}"}
    return {
        "source": table.name,
        "sha256": table.sha256,
        **{key.replace(" ", "_"): value for key, value in facts.items()},
        **({"numbered_weeks": True} if table.numbered_weeks else {}),
        "regions": regions,
        "columns": {
            role: " + ".join(map(table.shown, headers)) for role, headers in labels.items() if headers
        }
        | {names.get(role, role): table.shown(choice.header) for role, choice in choices.items()},
        "told_by_values": [
            names.get(role, role) for role, choice in choices.items() if choice.by == "values"
        ],
        "unused": list(map(table.shown, unused)),
        "warnings": list(dict.fromkeys(table.notes)),
    }


def _state_choice(table: Table, choices: Mapping[str, Choice], unused: Collection[str]) -> None:
    """Where another column could be the cases, say which was taken, unless the user named it."""
    cases = {
        role: choice
        for role, choice in choices.items()
        if role in ("new_cases", "confirmed", *SOURCES_OF_CASES)
    }
    if not cases or table.is_line_list or any(choice.by == "option" for choice in cases.values()):
        return
    chosen = [choice.header for choice in cases.values()]
    if rivals := [table.shown(header) for header in rivals_of(chosen, unused)]:
        role = (
            "confirmed" if "confirmed" in cases and meaning(rivals[0]).form not in PER_PERIOD else "new_cases"
        )
        labels = [text if text.startswith("'") else f"'{text}'" for text in map(table.shown, chosen)]
        table.warn("rival_columns", labels=labels, headers=rivals, option=column_option(role, rivals[0]))
