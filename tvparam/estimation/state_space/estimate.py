"""Estimate a model's rates and states from its reports.

The unknowns are the log states and the rates at knots a few days apart. The model's own flows tie each knot to
the next, with chance in those flows as their noise. Reports are negative binomial sums over their own periods.
Each rate is a level plus a smooth walk, and transmission also follows a yearly pattern and the drivers.
Gauss-Newton steps on banded matrices find the mode, Laplace's approximation gives the bands, and the evidence
chooses the smoothness (Rue, Martino and Chopin 2009, doi:10.1111/j.1467-9868.2008.00700.x).
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from tvparam.dynamics.reproduction import reproduction_number
from tvparam.estimation.state_space import immunity, verdict
from tvparam.estimation.state_space.effects import effects_of
from tvparam.estimation.state_space.fraction_check import contradicting_fraction
from tvparam.estimation.state_space.inputs import Problem
from tvparam.estimation.state_space.outcomes import outcomes
from tvparam.estimation.state_space.posterior import Posterior, Profile, band, posterior, size_profile, spread
from tvparam.estimation.state_space.results import Z90, Curve, Evidence, Findings, Immunity, Interval
from tvparam.estimation.state_space.search import Mode, find_mode, with_smoothness
from tvparam.estimation.state_space.sensitivity import allowing_for
from tvparam.estimation.state_space.setup import IMMUNE, REPORTING_FRACTION, Setup, lay_out
from tvparam.estimation.state_space.shape import allowing_for_shape, shape_errors
from tvparam.estimation.state_space.unrest import with_unrest
from tvparam.models import demography, roles
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError

# A constant with a vague prior is determined if the data cut its SD to this share.
_DETERMINED = 0.5
# A day is informed if this many people are counted in the days around it.
_ENOUGH_COUNTED = 10
_DAYS_AROUND = 15
# The last days are not informed, because hardly any of their infections have been counted.
_UNSEEN_DAYS = 3
# A day is not informed if the estimated imports are over this share of its infections, since the two are confused.
_MOST_IMPORTED = 0.05


def estimate(problem: Problem) -> Findings:
    """The rates, the states and what follows from them. Time and memory are linear in the days."""
    setup = lay_out(problem)
    with fitting(problem):
        return replace(_findings(setup), contradicting_fraction=contradicting_fraction(setup))


@contextmanager
def fitting(problem: Problem) -> Iterator[None]:
    """A search may overflow on its way. One that breaks down is refused with a remedy."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError:
        raise InputError(
            f"Model {problem.model.name} could not be fitted to the reports. Check the population, the "
            "reporting fraction and the model's fixed parameters."
        ) from None


def _findings(setup: Setup) -> Findings:
    mode = find_mode(setup)
    told = immunity.judge(mode)
    if told == "undetermined" and immunity.is_fraction_open(setup):
        return _without_fraction(setup)
    errors = shape_errors(mode)
    tolerance = float(np.ptp(np.append(errors[_informed(setup)], 0)))
    evidence = {name: verdict.evidence_for(mode, index, tolerance) for index, name in enumerate(setup.rates)}
    is_one_wave = told == "undetermined" and not immunity.spans_years(setup)
    mode = with_smoothness(
        mode, immunity.loosened(mode) if is_one_wave else with_unrest(mode.near, mode.smoothness)
    )
    profiles = [size_profile(mode, index) for index in range(len(setup.rates)) if not is_one_wave]
    describe = partial(_described, profiles=profiles, evidence=evidence, told=told, is_one_wave=is_one_wave)
    findings = allowing_for_shape(_with_unknown_immunity(setup, describe(mode), tolerance), errors)
    if (model := setup.problem.slower_model) is None:
        return findings
    slower = replace(mode, near=mode.near.of(lay_out(replace(setup.problem, model=model))))
    return allowing_for(findings, describe(with_smoothness(slower, mode.smoothness)))


def _with_unknown_immunity(setup: Setup, findings: Findings, tolerance: float) -> Findings:
    """Without the verdicts and the results that hang on an immunity of which nothing is known."""
    assert findings.susceptible
    told, susceptible = findings.immunity, findings.susceptible.estimate
    rates, evidence = dict(findings.rates), dict(findings.evidence)
    for name in findings.transmission:
        if evidence[name].verdict == "constant":
            is_undecided = told == "undetermined" and immunity.is_depleted(susceptible)
        else:
            is_undecided = (
                (told == "unstated" or findings.assumes_nobody_immune)
                and immunity.could_be_constant(setup, rates[name], susceptible, findings.informed, tolerance)
                and (
                    told != "known"
                    or verdict.is_constant_with_immunity(setup, setup.rates.index(name), tolerance)
                )
            )
        if is_undecided:
            evidence[name] = replace(evidence[name], verdict="undecided")
            told = "start_unstated" if told == "known" else told
        if told == "unstated":
            rates[name] = immunity.widened(rates[name], susceptible)
    findings = replace(findings, rates=rates, evidence=evidence, immunity=told)
    if told == "known":
        return findings
    return replace(
        findings,
        r0=None,
        susceptible=None,
        infections=findings.infections if told == "start_unstated" else None,
    )


def without_open_shares(problem: Problem) -> Problem:
    """The problem without its reporting fraction, and without an immune share that was to be estimated."""
    facts = problem.facts.over(problem.model.description.facts).model_copy(update={REPORTING_FRACTION: None})
    if facts.immune and facts.immune.value is None:
        facts = facts.model_copy(update={IMMUNE: None})
    model, slower = (each and each.without_facts() for each in (problem.model, problem.slower_model))
    return replace(problem, model=model or problem.model, slower_model=slower, facts=facts)


def _without_fraction(setup: Setup) -> Findings:
    """An undetermined reporting fraction would put an arbitrary scale on everything, so it is left out."""
    findings = _findings(lay_out(without_open_shares(setup.problem)))
    blank = {REPORTING_FRACTION: Interval(math.nan, math.nan, math.nan)}
    return replace(
        findings,
        immunity="undetermined",
        r0=None,
        susceptible=None,
        constants={**findings.constants, **blank},
    )


def _described(
    mode: Mode, *, profiles: list[Profile], evidence: dict[str, Evidence], told: Immunity, is_one_wave: bool
) -> Findings:
    setup, fit = mode.near.setup, posterior(mode, profiles)
    rates, informed, constants = _rates(fit), _informed(setup), _constants(fit, is_one_wave=is_one_wave)
    infections = fit.curve(partial(_infections, setup, fit.centre.constants))
    if demography.IMPORTS in setup.equations.estimated:
        imported = setup.values(fit.free[fit.own_days])[demography.IMPORTS] * setup.unit
        informed &= imported < _MOST_IMPORTED * infections.estimate
    susceptible = fit.curve(lambda states, _: states @ roles.at_risk(setup.model) / setup.size)
    fraction = constants.get(REPORTING_FRACTION)
    are_counted = not setup.is_fraction_unstated and not (fraction and math.isnan(fraction.estimate))
    ratios, delays = outcomes(fit)
    return Findings(
        model=setup.model,
        facts=setup.facts,
        rates=rates,
        transmission=setup.selection.transmission,
        yearly=setup.selection.driven if setup.harmonics else (),
        has_estimated_imports=demography.IMPORTS in setup.equations.estimated,
        ties=setup.selection.ties,
        informed=informed,
        rt=fit.curve(partial(_reproduction, setup)),
        immunity=told,
        assumes_nobody_immune=immunity.assumes_nobody_immune(setup),
        r0=fit.curve(partial(_basic_reproduction, setup), of_states=False) if told == "known" else None,
        susceptible=_at_most(susceptible, 1.0),
        infections=infections if are_counted else None,
        reported_infections=infections.estimate * setup.share(REPORTING_FRACTION, fit.centre.constants),
        states=_states(fit),
        ratios=ratios,
        delays=delays,
        constants=constants,
        belief=effects_of(fit),
        evidence=evidence,
        expected={r.stream.column: mean for r, mean in zip(setup.reports, mode.near.means, strict=True)},
        posterior=fit,
        converged=mode.converged,
    )


def _at_most(curve: Curve, highest: float, lowest: float = 0.0) -> Curve:
    return Curve(*(part.clip(lowest, highest) for part in (curve.estimate, curve.lower, curve.upper)))


def _rates(fit: Posterior) -> dict[str, Curve]:
    setup, days, rates = fit.setup, fit.own_days, {}
    for index, name in enumerate(setup.rates):
        link, (low, high) = setup.constants[index].link, setup.model.parameters[name].bounds
        value = link.value(fit.free[days, index])
        # Near an upper bound, a band on the logit scale would reach far lower than the reports allow.
        sd = spread(fit.free_deviations[days, index]) * link.slope(value) / value
        rates[name] = _at_most(band(np.log(value), sd, np.exp), high, low)
    return rates


def _states(fit: Posterior) -> dict[str, Curve]:
    setup, grid = fit.setup, fit.setup.grid
    days = np.arange(grid.lead, grid.lead + setup.problem.days + 1)
    sds = spread(fit.deviations.knots[:, len(setup.rates) :])
    return {
        name: band(
            fit.log_states[days, index] + math.log(setup.unit),
            np.interp(days, np.arange(grid.knots) * grid.step, sds[:, index]),
            np.exp,
        )
        for index, name in enumerate(setup.model.compartments)
    }


def _constants(fit: Posterior, *, is_one_wave: bool) -> dict[str, Interval]:
    """After one wave with undetermined immunity, an open share would only mirror the prior of transmission."""
    setup, constants = fit.setup, {}
    for index, constant in enumerate(setup.constants[len(setup.rates) :], len(setup.rates)):
        if constant.name == demography.IMPORTS:
            continue
        centre, sd = fit.centre.constants[index], spread(fit.deviations.constants[index])
        values = constant.link.value(centre + sd * np.array([0, -Z90, Z90]))
        is_mirror = is_one_wave and index >= len(setup.equations.estimated)
        is_determined = constant.is_stated or (sd < _DETERMINED * constant.sd and not is_mirror)
        constants[constant.name] = Interval(*(values if is_determined else np.full(3, np.nan)).tolist())
    return constants


def _reproduction(setup: Setup, states: Floats, free: Floats) -> Floats:
    return reproduction_number(setup.model, states, setup.values(free))


def _basic_reproduction(setup: Setup, states: Floats, free: Floats) -> Floats:
    return _reproduction(
        setup, np.broadcast_to(roles.shares_at_risk(setup.model) * setup.size, states.shape), free
    )


def _infections(setup: Setup, constants: Floats, states: Floats, free: Floats) -> Floats:
    model, values = setup.model, setup.values(free)
    names = [name for name, is_new in zip(model.flows, model.infections, strict=True) if is_new]
    local = sum(model.evaluate(list(np.moveaxis(states, -1, 0)), values, names))
    return np.asarray((local + setup.imported(constants, values)) * setup.unit)


def _informed(setup: Setup) -> Flags:
    days, counted, last = setup.problem.days, np.zeros(setup.problem.days), 0.0
    for stream in (reports.stream for reports in setup.reports if not reports.stream.is_survey):
        delay = stream.mean_delay
        is_flow = setup.model.observables[stream.column].is_flow
        daily = stream.values / (stream.last - stream.first + 1 if is_flow else _DAYS_AROUND)
        counted += np.interp(np.arange(days), (stream.first + stream.last) / 2 - delay, daily)
        mostly_in = stream.last if stream.share is None else stream.last[stream.share >= 0.5]
        last = max(last, mostly_in.max(initial=0) - delay)
    around = np.convolve(counted, np.ones(_DAYS_AROUND))[_DAYS_AROUND // 2 :][:days]
    return np.asarray((around >= _ENOUGH_COUNTED) & (np.arange(days) <= last - _UNSEEN_DAYS))
