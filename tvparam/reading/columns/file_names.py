"""A file's name, which may say what it counts."""

import re


def stem(name: str) -> str:
    """A file's name without its endings."""
    return (
        re.sub(r"(?i)(\.(csv|tsv|txt|dat|jsonl?|ndjson|xls[xmb]?|parquet|gz|bz2|xz|zip))+$", "", name) or name
    )
