"""The Jacobian of a whole run of the daily map, for least-squares fits."""

from collections.abc import Mapping

import numpy as np
import torch

from tvparam.dynamics.simulator import Stepper
from tvparam.models.model import Model
from tvparam.support.arrays import Floats


def sensitivities(
    model: Model, states: Floats, rates: Mapping[str, Floats], slopes: Mapping[str, Floats], sums: Floats
) -> Floats:
    """[day, compartment + sum, unknown]: how days 1 onwards respond to some unknowns.

    `states` [day + 1, compartment] is the run that the daily `rates` gave. `slopes[name]` [day, unknown] is
    the derivative of that rate. `sums` [sum, flow] asks for sums of flows after the compartments.

    One backward pass through the simulator's step gives the Jacobian of every day at once; the chain rule
    then carries them forward. That is far cheaper than a backward pass through the run for each output.
    """
    days, size = len(states) - 1, states.shape[1]
    outputs = size + len(sums)
    today = torch.tensor(states[:-1]).expand(outputs, days, size).requires_grad_()
    daily = {name: torch.tensor(rate).expand(outputs, days).requires_grad_() for name, rate in rates.items()}
    with torch.enable_grad():
        values = model.values({name: rate.flatten() for name, rate in daily.items()})
        tomorrow, flows = Stepper(model, today)(today.flatten(0, 1).T, values)
        total = (
            torch.cat([tomorrow, torch.tensor(sums) @ flows]).view(outputs, outputs, days).diagonal().sum()
        )
    by_state, *by_rate = torch.autograd.grad(total, [today, *daily.values()], materialize_grads=True)
    carried = by_state.numpy().swapaxes(0, 1)
    result = np.stack([grad.numpy().T for grad in by_rate], axis=-1) @ np.stack(
        [slopes[n] for n in daily], axis=1
    )
    for day in range(1, days):
        result[day] += carried[day] @ result[day - 1, :size]
    return np.asarray(result)
