"""What a hub's files hold, and what is left out of them."""

from collections.abc import Mapping

import pandas as pd

from tvparam.reporting.tables.render import Section


def hub_sections(
    submitted: Mapping[str, pd.DataFrame],
    left_out: pd.DataFrame | None,
    targets_left_out: pd.DataFrame | None,
) -> list[Section]:
    """For one round or for many."""
    if not submitted or left_out is None or targets_left_out is None:
        return []
    first = next(iter(submitted))
    if len(submitted) == 1:
        note = f"{first} has {len(submitted[first]):,} rows. It has"
    else:
        note = f"{first.rpartition('/')[0]} has {len(submitted):,} files. Each has"
    note += " been checked against the hub's tasks.json." + " No location is left out." * left_out.empty
    sections = [Section("Hub submission", _contents(submitted), note)]
    if len(targets_left_out):
        sections.append(Section("Targets that are left out", note="\n".join(_reasons(targets_left_out))))
    if len(left_out):
        shown = left_out.drop(columns="origin", errors="ignore").drop_duplicates()
        sections.append(Section("Locations that are left out", shown.loc[:, (shown != "").any()]))
    return sections


def _contents(submitted: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of each target and output type. The hubverse lets a hub name its targets in other columns."""
    first = next(iter(submitted.values()))
    keys = [*first.columns.intersection(["target", "target_variable", "target_outcome"]), "output_type"]
    rows = pd.concat(table[keys].astype(str) for table in submitted.values())
    return rows.groupby(keys, sort=False).size().reset_index(name="rows")


def _reasons(left_out: pd.DataFrame) -> list[str]:
    """A line for each reason. Of several origins, the last one's reason is shown."""
    targets: dict[str, list[str]] = {}
    for (target, output_type), rows in left_out.groupby(["target", "output_type"], sort=False):
        what = f"'{target}'" if target else "The whole file"
        what += f" as {output_type}" * bool(output_type) + f" (at {len(rows)} origins)" * (len(rows) > 1)
        targets.setdefault(rows["reason"].iloc[-1], []).append(what)
    return [f"{', '.join(names)}: {reason}" for reason, names in targets.items()]
