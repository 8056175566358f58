"""The model's runs as the estimator describes them: in continuous time, with imported infections and with chance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tvparam.dynamics.simulator import Stepper, Trajectory
from tvparam.models.demography import IMPORTS
from tvparam.models.model import Model

# Chance in recovery adds as much variance as chance in infection. Both are put on the infections.
_VARIANCE_OVER_MEAN = 2.0


@dataclass(frozen=True, eq=False)
class Chance:
    """All that a run needs besides its start and its rates. A scenario reuses it."""

    normal: Tensor
    """[day, path]: standard normal numbers for the infections."""
    imported: float
    """The daily infections from outside, in the model's units, besides those of the parameter `IMPORTS`."""
    unit: float
    substeps: int
    """The steps in a day. A difference equation has none."""

    def run(self, model: Model, start: Tensor, rates: Mapping[str, Tensor]) -> Trajectory:
        """From `start` [1, path, compartment] at `rates` [1, path, day], for the days of `normal`."""
        is_plain = not any(rate.requires_grad for rate in rates.values())

        def own(values: Tensor) -> Any:
            """Where no gradient is wanted, NumPy is several times faster."""
            return values.to(start).contiguous().numpy() if is_plain else values.to(start)

        daily, normal = {name: own(rate[0].T) for name, rate in rates.items()}, own(self.normal)
        states, flows = [own(start[0].T)], []
        stepper = Stepper(model, states[0], 1 / self.substeps if self.substeps else None)
        is_new = own(torch.tensor(model.infections)[:, None])
        shares, arrays = is_new / is_new.sum(), np if is_plain else torch
        with np.errstate(all="ignore"):
            for day, numbers in enumerate(normal):
                values = model.values({name: rate[day] for name, rate in daily.items()})
                state, moved = stepper(states[-1], values)
                people = (moved * is_new).sum(0).clip(min=0) * self.unit
                variance = arrays.log1p(_VARIANCE_OVER_MEAN / (people + 1))
                more = moved * is_new * arrays.expm1(arrays.sqrt(variance) * numbers - variance / 2)
                more = more + shares * (self.imported + values.get(IMPORTS, 0))
                states.append((state + stepper.change @ more).clip(min=0))
                flows.append((moved + more).clip(min=0))
        stacked = (torch.as_tensor(arrays.stack(part)).permute(2, 0, 1)[None] for part in (states, flows))
        return Trajectory(model, *stacked)
