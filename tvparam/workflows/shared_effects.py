"""The first of two passes over the regions, where they share the effects of some drivers."""

from dataclasses import replace
from functools import partial

from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.state_space.sharing import Belief, RegionBelief, pooled
from tvparam.support.errors import InputError, suggest
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.rates import RatePlan

_ALL = "all"


def with_shared_effects(inputs: Inputs, plan: RatePlan) -> tuple[RatePlan, Belief | None]:
    """The `plan` in which each region knows what the others say of the shared effects, and those effects."""
    asked, drivers = inputs.settings.shared_effects, plan.knowledge.drivers
    if not asked:
        return plan, None
    if drivers is None:
        raise InputError("--shared-effects needs drivers. Give them with --drivers.")
    names = drivers.columns if asked == (_ALL,) else asked
    for name in (name for name in names if name not in drivers.columns):
        raise InputError(
            f"{drivers.source} has no driver '{name}' to share. {suggest(name, drivers.columns)}"
        )
    beliefs, _ = inputs.each_region(partial(_belief, plan), "Sharing the effects")
    prior_sds = {
        name: min(sds)
        for name in names
        if (sds := [own.prior_sds[name] for own in beliefs.values() if name in own.prior_sds])
    }
    if not prior_sds:
        return plan, None
    of_others = {
        region: pooled((own for other, own in beliefs.items() if other != region), prior_sds)
        for region in beliefs
    }
    knowledge = replace(plan.knowledge, shared_effects=of_others)
    return replace(plan, knowledge=knowledge), pooled(beliefs.values(), prior_sds)


def _belief(plan: RatePlan, published: PublishedRegion) -> RegionBelief:
    rates, _ = plan.state_space(plan.segments(published), published)
    if rates is None:
        raise InputError("Shared effects need the state-space estimator. Leave out --estimator.")
    belief, setup = rates.findings.belief, rates.findings.posterior.setup
    return RegionBelief(belief, dict(zip(belief.names, setup.prior[1][setup.effects].tolist(), strict=True)))
