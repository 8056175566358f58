"""What a hub's target, a label in the data or a header is about: which disease, and which events."""

from dataclasses import dataclass

from tvparam.data.roles import MEASURES
from tvparam.hubs.tasks import HubTask
from tvparam.reading.columns.vocabulary import fold, meaning

# The other names of a disease among the reader's words, without case, spaces and punctuation.
_OTHER_NAMES = {
    "covid": ("covid19", "c19", "coronavirus", "sarscov2"),
    "influenza": ("flu", "infall", "gripe", "grippe"),
    "ili": ("influenzalikeillness",),
    "rsv": ("respiratorysyncytialvirus",),
    "hmpv": ("metapneumovirus",),
    "dengue": ("denguefever", "dbd", "demamberdarah"),
    "measles": ("campak", "masern", "morbillo", "sarampion", "sarampo", "rougeole"),
    "pertussis": ("whoopingcough", "keuchhusten"),
    "varicella": ("chickenpox",),
    "mpox": ("monkeypox",),
    "ebola": ("evd",),
    "cholera": ("colera",),
}
_DISEASE_OF = {name: disease for disease, names in _OTHER_NAMES.items() for name in names}


@dataclass(frozen=True)
class Subject:
    """Each part is empty where the words do not say it."""

    disease: str = ""
    events: str = ""
    """Cases, admissions, visits, detections or deaths."""

    @classmethod
    def of(cls, text: str) -> "Subject":
        said = meaning(text)
        events = "" if said.is_bare_disease else said.subject or ""
        if "hospital" in said.kinds and events in ("", "cases"):
            events = "admissions"
        disease = fold(said.disease)
        return cls(_DISEASE_OF.get(disease, disease), events if events in (*MEASURES, "deaths") else "")

    @classmethod
    def of_task(cls, task: HubTask) -> "Subject":
        """By the target's id, or else by its longer name."""
        short = cls.of(" ".join(map(str, task.names)))
        long = cls.of(str(task.about.get("target_name", "")))
        return cls(short.disease or long.disease, short.events or long.events)

    def is_other_disease(self, other: "Subject") -> bool:
        return bool(self.disease and other.disease and self.disease != other.disease)

    def contradicts(self, other: "Subject") -> bool:
        return self.is_other_disease(other) or bool(
            self.events and other.events and self.events != other.events
        )

    def agreements(self, other: "Subject") -> int:
        """How many parts both name alike."""
        return bool(self.disease and self.disease == other.disease) + bool(
            self.events and self.events == other.events
        )
