"""What studies found of each disease's generation time and incubation period."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """In days. `mean_sd` is the standard error of the mean, where the study gives an interval for it."""

    mean: float
    sd: float
    source: str
    mean_sd: float = 0.0


@dataclass(frozen=True)
class Disease:
    """Where no generation time was measured, the serial interval stands for it: the two have the same mean."""

    generation_time: Finding
    incubation: Finding


_VINK = "Vink et al. 2014, doi:10.1093/aje/kwu209"
_LESSLER = "Lessler et al. 2009, doi:10.1016/S1473-3099(09)70069-6"
_PARK = "Park et al. 2023, doi:10.1073/pnas.2221887120"
_WHO_EBOLA = "WHO Ebola Response Team 2015, doi:10.1056/NEJMc1414992"
_OWN_SD = "; the SD is tvparam's assumption"

DISEASES = {
    "covid-19": Disease(
        Finding(5.9, 4.8, "Hart et al. 2022, doi:10.7554/eLife.70767", 0.46),
        Finding(5.5, 2.4, "Lauer et al. 2020, doi:10.7326/M20-0504"),
    ),
    "covid-19-omicron": Disease(Finding(3.0, 1.6, _PARK + _OWN_SD, 0.13), Finding(4.2, 2.7, _PARK)),
    "influenza": Disease(
        Finding(3.2, 2.1, "Chan et al. 2025, doi:10.1016/j.epidem.2025.100815", 0.18),
        Finding(1.5, 0.66, _LESSLER),
    ),
    "rsv": Disease(Finding(7.5, 2.1, _VINK), Finding(4.5, 1.0, _LESSLER)),
    "measles": Disease(Finding(11.7, 2.6, _VINK), Finding(12.8, 2.7, _LESSLER)),
    "mpox": Disease(
        Finding(8.5, 5.0, "Madewell et al. 2023, doi:10.3201/eid2904.221622", 0.66),
        Finding(7.6, 4.9, "Charniga et al. 2022, doi:10.1101/2022.06.22.22276713"),
    ),
    "ebola": Disease(Finding(14.2, 9.6, _WHO_EBOLA, 0.56), Finding(10.3, 8.2, _WHO_EBOLA)),
    "cholera": Disease(
        Finding(3.7, 3.0, "Phelps et al. 2018, doi:10.1093/infdis/jix602" + _OWN_SD, 0.46),
        Finding(1.8, 1.4, "Azman et al. 2013, doi:10.1016/j.jinf.2012.11.013"),
    ),
    "dengue": Disease(
        Finding(18.3, 7.0, "Rovida et al. 2025, doi:10.1016/j.tmaid.2025.102795" + _OWN_SD, 2.7),
        Finding(5.9, 1.6, "Chan and Johansson 2012, doi:10.1371/journal.pone.0050972"),
    ),
    "pertussis": Disease(
        Finding(22.8, 6.5, _VINK),
        Finding(8.5, 3.5, "tvparam's reading of the usual 7 to 10 days, range 4 to 21"),
    ),
}

OTHER_NAMES = {
    "covid": "covid-19",
    "covid19": "covid-19",
    "sars-cov-2": "covid-19",
    "omicron": "covid-19-omicron",
    "flu": "influenza",
    "monkeypox": "mpox",
    "whooping-cough": "pertussis",
}


def family_of(disease: str) -> str:
    """A disease's name without that of its variant."""
    return disease.removesuffix("-omicron")
