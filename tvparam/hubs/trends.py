"""Trend targets: the category into which the change since a baseline week falls."""

import tomllib
from datetime import date
from pathlib import Path

import numpy as np

from tvparam.hubs.options import HubverseOptions, TrendRule
from tvparam.hubs.tasks import HubTask
from tvparam.notes.wording import listing
from tvparam.support.arrays import Floats, Ints
from tvparam.support.errors import InputError


def trend_rule(task: HubTask, day: date, options: HubverseOptions) -> TrendRule:
    """The config's rule, or else the one that the hub has published for the round on `day`."""
    rule = options.trends.get(task.target) or _published_rule(task.target, day)
    if rule is None:
        raise InputError(
            f"tasks.json does not define the categories of '{task.target}'. If they are those of a trend, give their "
            f'limits in a config, under [hubverse.trends."{task.target}"].'
        )
    if set(rule.categories) != set(theirs := task.outputs["pmf"].ids.allowed):
        raise InputError(
            f"The hub's categories of '{task.target}' are {listing(map(str, theirs))}. List them, from the largest "
            f'fall to the largest rise, as categories under [hubverse.trends."{task.target}"] in a config.'
        )
    return rule


def _published_rule(target: str, day: date) -> TrendRule | None:
    rules = tomllib.loads(Path(__file__).with_name("trend_rules.toml").read_text(encoding="utf-8"))
    in_force = [rule for rule in rules.get(target, ()) if rule.pop("since") <= day]
    return TrendRule.model_validate(in_force[-1]) if in_force else None


def categories_of(changes: Floats, rule: TrendRule, horizon: int, population: float | None) -> Ints:
    """Each change's place among the rule's categories. A change that equals a limit has passed it."""
    sizes = np.abs(changes) / population * rule.per if rule.per and population else np.abs(changes)
    steps = np.searchsorted(rule.limits[horizon], sizes, side="right") * (
        np.abs(changes) >= rule.least_change
    )
    return np.asarray(len(rule.categories) // 2 + np.sign(changes) * steps, dtype=int)
