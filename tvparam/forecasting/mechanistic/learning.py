"""An LSTM that learns what the yearly pattern, the drivers' effects and the random walk miss of transmission."""

from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn

from tvparam.estimation.state_space import pattern
from tvparam.forecasting.mechanistic.courses import Future, yearly_course
from tvparam.forecasting.neural.seeding import PrivateWeights, seeded
from tvparam.forecasting.training.adam import Adam
from tvparam.support.arrays import Floats, Ints

# The network reads so many knots, and forecasts at most so many.
_READ, _AHEAD = 26, 54
# The last knots before an origin are hidden. Within the series they were smoothed with later reports.
_HIDDEN = 3
# Under so many knots, there is too little to learn from and to check on.
FEWEST_KNOTS = 40
_WIDTH, _HARMONICS = 16, 3
_STEPS, _CHECK_EVERY, _PATIENCE, _BATCH, _LEARNING_RATE = 400, 10, 10, 32, 0.01
_VALIDATION_SHARE = 0.25
_KNOTS_FOR_ONE_AHEAD = 8
# In a few years the calendar names each week, and the network would learn the weeks by heart. So this share of the
# examples has only the first inputs: the remainder, and whether it is seen.
_WITHOUT_CALENDAR, _OWN_INPUTS = 0.5, 2
# A network is kept only if it cuts the squared error on the later block to this share.
_WORTH_KEEPING = 0.98


class _Network(nn.Module):
    """It starts from no correction at all."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.lstm, self.head = nn.LSTM(inputs, _WIDTH, batch_first=True), nn.Linear(_WIDTH, 1)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)

    def forward(self, windows: Tensor) -> Tensor:
        """[origin, knot ahead] from [origin, knot, input]."""
        return self.head(self.lstm(windows)[0][:, _READ:])[..., 0]  # type: ignore[no-any-return]


def learnt_course(future: Future, days: slice) -> Floats:
    """The yearly course, with the network's correction of each rate of transmission."""
    free, setup = yearly_course(future, days), future.setup
    if setup.grid.knots >= FEWEST_KNOTS:
        for rate in map(setup.rates.index, setup.selection.driven):
            ahead = _correction(future, rate)
            # Beyond the knots that the network has learnt to forecast, its correction fades.
            fading = ahead[-1] * (1 - np.arange(1, future.knots) / len(ahead)).clip(0)
            whole = np.concatenate([np.zeros(setup.grid.knots), ahead, fading])
            free[:, rate] += future.by_day(whole, days)[:, None]
    return free


def _correction(future: Future, rate: int) -> Floats:
    """[knot ahead]: what the network adds to the rate's log after the last knot."""
    remainder = future.fit.posterior.centre.knots[:, rate]
    count, scale = len(remainder), float(remainder.std()) + 1e-9
    ahead = min(_AHEAD, count // _KNOTS_FOR_ONE_AHEAD)
    remainder, given = remainder / scale, _known_inputs(future, rate, count + ahead)
    origins = np.arange(_HIDDEN + 1, count - ahead)
    levels = np.array([future.level_of(remainder[: knot + 1]) for knot in range(count)])
    inputs = _windows(remainder, levels, given, origins, ahead)
    missed = remainder[origins[:, None] + np.arange(1, ahead + 1)] - _walk(
        future, rate, remainder, levels, origins, ahead
    )
    with seeded(*future.key, rate), PrivateWeights():
        network = _Network(inputs.shape[-1])
    network = _trained(
        network, inputs, torch.tensor(missed).float(), np.random.default_rng([*future.key, rate])
    )
    with torch.no_grad():
        return np.asarray(
            scale
            * network(_windows(remainder, levels, given, np.array([count - 1]), ahead))[0].double().numpy()
        )


def _known_inputs(future: Future, rate: int, knots: int) -> Floats:
    """[knot, input]: what is known in advance. That is the calendar, the drivers, and the rate that they explain."""
    setup, step = future.setup, future.setup.grid.step
    explained = future.explained(future.fit.posterior.centre.constants, slice(0, knots * step))[:, rate]
    daily = np.column_stack([explained, *(values[: knots * step] for values in future.fit.drivers.values())])
    past = daily[: setup.grid.days]
    # The network has learnt nothing of values outside the past range.
    scaled = (daily.clip(past.min(axis=0), past.max(axis=0)) - past.mean(axis=0)) / (past.std(axis=0) + 1e-9)
    calendar = pattern.basis(np.arange(knots, dtype=float) * step, min(_HARMONICS, setup.harmonics))
    return np.hstack([scaled.reshape(knots, step, -1).mean(axis=1), calendar])


def _windows(remainder: Floats, levels: Floats, given: Floats, origins: Ints, ahead: int) -> Tensor:
    """[origin, knot, input]: the remainder as far as it is seen, whether it is seen, and the `given` inputs."""
    knots = origins[:, None] + np.arange(1 - _READ, ahead + 1)
    seen = (knots >= 0) & (knots <= origins[:, None] - _HIDDEN)
    own = np.stack(
        [(remainder[knots.clip(0, len(remainder) - 1)] - levels[origins, None]) * seen, seen], axis=-1
    )
    return torch.tensor(np.concatenate([own, given[knots.clip(0)]], axis=-1)).float()


def _walk(future: Future, rate: int, remainder: Floats, levels: Floats, origins: Ints, ahead: int) -> Floats:
    """[origin, knot ahead]: what the random walk expects of the remainder."""
    last, before, _ = future.steps_of(rate)
    expected = [remainder[origins - lag] - levels[origins] for lag in (1, 0)]
    for _ in range(ahead):
        expected.append(last * expected[-1] + before * expected[-2])
    return np.column_stack(expected[2:]) + levels[origins, None]


def _trained(network: _Network, inputs: Tensor, targets: Tensor, rng: np.random.Generator) -> _Network:
    """The network at the step that forecasts the later origins best. It learns no knot that those forecast."""
    first_checked = round(len(inputs) * (1 - _VALIDATION_SHARE))
    learnt, checked = first_checked - targets.shape[1], slice(first_checked, None, 2)
    best, lowest, waited = deepcopy(network), _WORTH_KEEPING * float(targets[checked].square().mean()), 0
    optimiser = Adam(network, _LEARNING_RATE)
    for _ in range(_STEPS // _CHECK_EVERY):
        with torch.enable_grad():
            for batch in torch.from_numpy(rng.integers(learnt, size=(_CHECK_EVERY, _BATCH))):
                windows = inputs[batch]
                windows[torch.from_numpy(rng.random(_BATCH) < _WITHOUT_CALENDAR), :, _OWN_INPUTS:] = 0
                optimiser.descend((network(windows) - targets[batch]).square().mean())
        with torch.no_grad():
            loss = float((network(inputs[checked]) - targets[checked]).square().mean())
        best, lowest, waited = (deepcopy(network), loss, 0) if loss < lowest else (best, lowest, waited + 1)
        if waited == _PATIENCE:
            break
    return best
