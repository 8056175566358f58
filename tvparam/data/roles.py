"""The roles that a column of a surveillance file can have."""

# Each cumulative column, and the column of its daily increase.
INCREASES = {"confirmed": "new_cases", "recovered": "new_recovered", "deaths": "new_deaths"}
# Each column of increases, and its cumulative column.
TOTAL_OF = {new: total for total, new in INCREASES.items()}
# Counts of the people who are in a state on the day.
LEVELS = ("active", "exposed", "symptomatic", "asymptomatic")
COUNTS = (*INCREASES, "vaccinated", *INCREASES.values(), "imported", *LEVELS)
# Counts of the events in a period. `imported` is the part of the new cases that was infected elsewhere.
PER_PERIOD_COUNTS = (*INCREASES.values(), "imported")
# What the columns `new_cases` and `confirmed` may count, and its name for people. All are modelled alike.
MEASURES = {
    "cases": "cases",
    "admissions": "hospital admissions",
    "visits": "emergency visits",
    "detections": "laboratory detections",
}

# The roles that say what a row is about, and those that become counts on reading.
LABELS = ("date", "region", "stratum", "as_of", "delay", "simulated")
RATES = ("rate", "percent", "proportion")
SOURCES_OF_CASES = ("admissions", "visits", "detections", "local", *RATES)
