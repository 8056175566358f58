"""Tables as other tools save them: nested Parquet, Arrow, partitioned folders and a hub's oracle output."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.reading.drivers import read_drivers
from tvparam.reading.options import ReadOptions
from tvparam.support.errors import InputError

WEEKS = pd.date_range("2024-01-06", periods=12, freq="7D")
TABLE = pd.concat(
    pd.DataFrame(
        {
            "target_end_date": WEEKS,
            "location": code,
            "target": "wk inc flu hosp",
            "observation": level + np.arange(12) % 3,
        }
    )
    for code, level in (("01", 50), ("US", 900))
).reset_index(drop=True)
TOTALS = {"01": 612, "US": 10812}


def totals(source):
    return tvparam.check(source).regions.set_index("region")["confirmed"].to_dict()


@pytest.mark.parametrize("cell", [["a", "b"], {"a": 1}, b"\xff"])
def test_a_nested_column_is_listed_as_unused(tmp_path, cell):
    nested = TABLE.assign(tags=[cell] * len(TABLE))
    nested.to_parquet(tmp_path / "data.parquet")
    for source in (tmp_path / "data.parquet", nested):
        assert totals(source) == TOTALS
        assert "tags" in tvparam.check(source).record.recognised[0]["unused"]


def test_an_arrow_file_is_read(tmp_path):
    TABLE.to_feather(tmp_path / "data.arrow")
    assert totals(tmp_path / "data.arrow") == TOTALS


def test_a_partitioned_folder_is_one_table(tmp_path):
    TABLE.to_parquet(tmp_path / "time-series", partition_cols=["target", "location"])
    (tmp_path / "time-series" / "_SUCCESS").touch()
    result = tvparam.check(tmp_path / "time-series")
    assert totals(tmp_path / "time-series") == TOTALS
    assert set(result.cleaned["measure"]) == {"hospital admissions"}


def test_a_folder_of_different_tables_or_of_none_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no CSV"):
        tvparam.check(tmp_path)
    TABLE.to_csv(tmp_path / "a.csv")
    TABLE.drop(columns="target").to_csv(tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"'a.csv', 'b.csv' have different columns"):
        tvparam.check(tmp_path)


def test_oracle_output_counts_each_observation_once():
    observed = TABLE.rename(columns={"observation": "oracle_value"})
    repeated = [
        observed.assign(output_type=kind, horizon=ahead)
        for kind in ("quantile", "sample")
        for ahead in range(4)
    ]
    categories = observed.assign(
        target="wk flu hosp rate change", output_type="pmf", output_type_id="stable", oracle_value=1
    )
    assert totals(pd.concat([*repeated, categories])) == TOTALS
    with pytest.raises(InputError, match="only the outcomes of categories"):
        tvparam.check(categories)


def test_a_measure_with_a_start_and_an_end_column_is_one_driver():
    table = pd.DataFrame(
        {
            "region": ["A"],
            "lockdown_start": ["2020-03-20"],
            "lockdown_end": ["2020-05-01"],
            "masks": ["2020-04-01"],
        }
    )
    (drivers,) = read_drivers(table, ReadOptions()).regions.values()
    assert list(drivers) == ["lockdown", "masks"]
    assert drivers["lockdown"].values.tolist()[:3] == [0, 1, 0]
