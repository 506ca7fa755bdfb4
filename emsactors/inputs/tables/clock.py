"""Times of day."""

import re
from math import nan

from emsactors.inputs.tables.cells import tidy

_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|(?P<next_day>1900-01-01))[ T])?"  # Excel's days 0 and 1
    r"(?P<hour>\d{1,2})(?:\s?(?:[:h]|\.(?=\d\d\s*[ap]))\s?(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))?)?\s*(?:(?P<half>[ap])\.?\s?(?:m\.?)?|(?P<unit>h|uhr))?",
    re.IGNORECASE,
)
_WORDS = {"midnight": 0.0, "noon": 720.0, "midday": 720.0}


def parse_clock(text: str) -> float:
    """Minutes from midnight, or NaN. A bare 7 or 7.30 could be several things, and is NaN."""
    text = tidy(text)
    if re.fullmatch(r"\d{4}", text):
        text = f"{text[:2]}:{text[2:]}"
    match = _CLOCK.fullmatch(text)
    if not match or not (match["minute"] or match["half"] or match["unit"]):
        return _WORDS.get(text.lower(), nan)
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            return nan
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    minutes = 60 * hour + minute + second / 60 + (1440 if match["next_day"] else 0)
    return minutes if minute < 60 and second < 60 and minutes <= 1440 else nan
