import pytest

import tvparam

JHU = [f"time_series_covid19_{count}_global.csv" for count in ("confirmed", "recovered", "deaths")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "options", "day", "cases"),
    [
        (["dpc-covid19-ita-andamento-nazionale.csv"], {}, "2021-03-06", 3_046_762),
        (JHU, {"region": "Italy"}, "2021-03-06", 3_046_762),
        (["prov_detail_JAWA_BARAT.json"], {}, "2022-04-26", 1_105_134),
        (["indonesia_mixed_dates.csv"], {"region": "Jawa Timur"}, "2022-02-18", 477_147),
        (["jakarta_2021.csv"], {}, "2021-01-01", 185_691),
        (["jakarta_workbook.xlsx"], {"sheet": "Data Jakarta"}, "2021-01-01", 185_691),
        (["indonesia_update.json"], {}, "2022-05-14", 6_050_519),
        (["indonesia_38_columns.csv"], {"region": "Bali"}, "2021-01-01", 17_694),
        (["india_case_time_series.csv"], {}, "2021-09-12", 33_263_388),
        (["india_states.csv"], {"region": "West Bengal"}, "2021-09-12", 1_556_908),
        (["east_java_districts.csv"], {"region": "Kota Surabaya"}, "2021-12-26", 67_065),
        (["ebola_2014.csv"], {"region": "Sierra Leone"}, "2015-01-05", 10_030),
    ],
)
def test_published_files_give_their_published_totals(data_dir, files, options, day, cases):
    cleaned = tvparam.check([data_dir / "raw" / file for file in files], **options).cleaned
    assert cleaned.loc[cleaned["date"] == day, "confirmed"].tolist() == [cases]


@pytest.mark.slow
def test_the_published_lookup_gives_countries_provinces_and_sums_their_populations(data_dir):
    raw, names = data_dir / "raw", ["Italy", "Hubei", "China"]
    found = tvparam.check(raw / JHU[0], region=names, population=raw / "UID_ISO_FIPS_LookUp_Table.csv")
    assert found.regions["population"].tolist() == [60_461_828, 59_170_000, 1_404_676_330]


def test_prevalence_alone_is_read_once_it_is_named(data_dir):
    cleaned = tvparam.check(
        data_dir / "raw" / "influenza_1978_school.csv", columns={"active": "in_bed"}
    ).cleaned
    assert (len(cleaned), cleaned["active"].max()) == (14, 298)


@pytest.mark.parametrize("file", ["east_java_2022.csv", "jakarta_2020.csv", "china_2022.csv"])
def test_ordinary_data_need_no_repair(data_dir, file):
    assert tvparam.check(data_dir / "clean" / file).repairs.empty


@pytest.mark.slow
def test_recoveries_that_the_publisher_reset_are_assumed_only_after_the_reset(like, data_dir):
    files = [data_dir / "raw" / file for file in JHU]
    before, after = (tvparam.check(files, region="Italy", until=day) for day in ("2021-08-04", "2022-01-01"))
    assert not before.record.regions["Italy"].assumptions
    assumed = [note for note in after.record.regions["Italy"].notes if note.severity == "assumption"]
    assert assumed[0] == like("recovery_assumed", reason=like("recovered_blank"))
