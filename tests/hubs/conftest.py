import json

import numpy as np
import pandas as pd
import pytest


def days(first, count=8):
    return [str(day.date()) for day in pd.date_range(first, periods=count, freq="7D")]


@pytest.fixture
def hub(tmp_path):
    def make(rounds="2025-01-04", outputs=None, about=None, **columns):
        ids = {
            "origin_date": {"optional": days(rounds)},
            "target": {"required": ["inc case"]},
            "horizon": {"optional": [-1, 0, 1, 2]},
            "location": {"optional": ["01", "02", "03"]},
            "target_end_date": {"optional": days("2024-12-14", 16)},
        }
        quantile = {
            "output_type_id": {"required": [0.005, 0.33, 0.5]},
            "value": {"type": "integer", "minimum": 0},
        }
        target = {"target_id": "inc case", "target_keys": {"target": "inc case"}, "is_step_ahead": True}
        task = {
            "task_ids": ids | columns,
            "output_type": {"quantile": quantile} | (outputs or {}),
            "target_metadata": [target | {"time_unit": "week"} | (about or {})],
        }
        rounds = [{"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": [task]}]
        (tmp_path / "hub/hub-config").mkdir(parents=True, exist_ok=True)
        (tmp_path / "hub/hub-config/tasks.json").write_text(json.dumps({"rounds": rounds}))
        return tmp_path / "hub"

    return make


@pytest.fixture
def counts():
    """Region 2 is a week late."""
    weeks = pd.DataFrame({"date": days("2024-10-05", 15), "new_cases": np.arange(500, 650, 10)})
    return pd.concat(
        [weeks.assign(region="1"), weeks[:-1].assign(region="2"), weeks.assign(region="Atlantis")]
    )


@pytest.fixture(scope="session")
def with_tasks():
    """Replaces the one task of a hub by the list that `change` makes of it."""

    def with_tasks(folder, change):
        path = folder / "hub-config/tasks.json"
        config = json.loads(path.read_text())
        (task,) = config["rounds"][0]["model_tasks"]
        config["rounds"][0]["model_tasks"] = change(task)
        path.write_text(json.dumps(config))
        return folder

    return with_tasks
