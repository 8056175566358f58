"""A file's name, its format and the types of its columns are the hub's."""

import json
import shutil

import hubdata
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import tvparam
from tvparam.hubs.file_rules import checked_model_id, file_format
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.tasks import read_tasks

CATEGORIES = {"pmf": {"output_type_id": {"optional": ["low", "high"]}, "value": {"type": "double"}}}
MEDIAN = {"median": {"output_type_id": {"required": None}, "is_required": True, "value": {"type": "integer"}}}


def written(counts, folder, out):
    tvparam.forecast(counts, hub=folder, out=out, figure_format="none", methods="flat")
    (path,) = (out / "model-output").glob("*/*")
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "outputs", "stated", "ids", "values"),
    [
        ("parquet", CATEGORIES, "auto", pa.string(), pa.float64()),
        ("parquet", MEDIAN, "auto", pa.float64(), pa.int32()),
        ("arrow", {}, "character", pa.string(), pa.int32()),
    ],
)
def test_columns_have_the_types_of_the_whole_hub(hub, counts, tmp_path, ending, outputs, stated, ids, values):
    config = hub(outputs=outputs, unused={}) / "hub-config"
    (config / "admin.json").write_text(json.dumps({"file_format": [ending]}))
    tasks = json.loads((config / "tasks.json").read_text()) | {"output_type_id_datatype": stated}
    (config / "tasks.json").write_text(json.dumps(tasks))
    path = written(counts, config.parent, tmp_path / "out")
    schema = (parquet if ending == "parquet" else feather).read_table(path).schema
    assert path.suffix == f".{ending}"
    text, day = pa.string(), pa.date32()
    assert schema.types == [day, text, pa.int32(), text, day, text, text, ids, values]


@pytest.mark.slow
def test_flusights_parquet_has_the_schema_of_the_hubverses_own_package(data_dir, tmp_path):
    folder = data_dir / "hub_configs/flusight"
    options = {"hubverse": {"file_format": "parquet"}, "region": "Texas", "figure_format": "none"}
    tvparam.forecast(folder / "target-hospital-admissions.csv", hub=folder, out=tmp_path, **options)
    shutil.copytree(folder / "hub-config", tmp_path / "hub-config")
    theirs = hubdata.connect_hub(tmp_path).schema
    (path,) = tmp_path.glob("model-output/*/*.parquet")
    assert all(field.type == theirs.field(field.name).type for field in parquet.read_schema(path))


@pytest.mark.slow
def test_the_levels_0_and_1_have_no_decimal_point(hub, counts, tmp_path):
    quantile = {"output_type_id": {"required": [0, 0.5, 1.0]}, "value": {"type": "double"}}
    lines = written(counts, hub(outputs={"quantile": quantile}), tmp_path / "out").read_text().splitlines()
    assert [line.split(",")[-2] for line in lines[1:4]] == ["0", "0.5", "1"]


def test_the_hubs_schema_limits_a_name(hub):
    folder, long = hub(), "a_model_with_a_long_name"

    def name(longest, method="lstm", **options):
        schema = {"properties": {"model_abbr": {"maxLength": longest}}}
        (folder / "hub-config/model-metadata-schema.json").write_text(json.dumps(schema))
        return checked_model_id(folder, HubverseOptions(**options), method, simulated=False)

    assert name(25, model=long) == name(25, long) == f"tvparam-{long}"
    assert name(7, long) == "tvparam-a_model"
    with pytest.raises(tvparam.InputError, match="at most 10"):
        name(10, model="eleven_long")


def test_a_rounds_own_format_replaces_the_hubs(hub):
    config = hub() / "hub-config"
    (config / "admin.json").write_text('{"file_format": ["csv"]}')
    tasks = json.loads((config / "tasks.json").read_text())
    tasks["rounds"][0]["file_format"] = ["arrow"]
    (config / "tasks.json").write_text(json.dumps(tasks))
    (task,) = read_tasks(config)
    assert file_format(config, task, None) == "arrow"
    with pytest.raises(tvparam.InputError, match="not csv"):
        file_format(config, task, "csv")
