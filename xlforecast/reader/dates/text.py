"""Reading text as times. Each shape is matched once, and the whole column resolves an ambiguous cell."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.errors import FormulaError
from xlforecast.reader import kernels
from xlforecast.reader.calendar import coverage, find_calendar
from xlforecast.reader.dates.forms import FIELDS, NINES, Form, form_of
from xlforecast.reader.dates.labels import (
    WEEKS,
    Labels,
    could_be_weeks,
    month_names,
    periods_in_a_year,
    runs_to_13,
)
from xlforecast.reader.dates.numeric import Meaning
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import HOUR, NO_TIME, Integers
from xlforecast.reader.numbers import LOOKALIKES

Refuse = Callable[[int, str], FormulaError]
"""Makes the error for the cell that has this index, given what is wrong with it."""

_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND, _PART = range(len(FIELDS))
_MOST_RUNS = 9
_TWO_WAYS = "which can be read two ways: add dayfirst=yes or dayfirst=no, or write dates like 2024-03-31"


class _Column(NamedTuple):
    texts: Sequence[str]
    forms: list[Form | None]
    which: Integers
    """Each text's index in `forms`."""
    fields: Integers

    def where(self, test: Callable[[Form], bool]) -> Integers:
        """The indices of the texts whose form passes."""
        passes = [form is not None and test(form) for form in self.forms]
        return np.array(passes)[self.which].nonzero()[0] if any(passes) else self.which[:0]


def read_text_times(
    texts: Sequence[str], dayfirst: bool | None, parts: int | None, refuse: Refuse
) -> Meaning:
    """Read texts as times, with NO_TIME for those of another kind than the majority.

    `parts` is the number of periods in a year, if it is known. It explains labels like 2024:3.
    """
    column = _split(texts)
    kinds = Counter[int | None]()
    for form, count in zip(column.forms, np.bincount(column.which).tolist(), strict=True):
        kinds[form.parts if form else 0] += count if form else 0
    kind = kinds.most_common(1)[0][0]
    years = column.fields[_YEAR]
    if len(short := column.where(lambda form: len(form.texts["year"]) == 2)):
        years[short] = _with_century(years[short])
    are_iso = (form.texts["all"].startswith("9999-99") and not form.parts for form in column.forms if form)
    if 0 in kinds and None in kinds and all(are_iso):
        months = column.where(lambda form: form.parts is None)  # 2024-03 among dates is its first day
        column.fields[_MONTH, months], column.fields[_DAY, months], kind = column.fields[_PART, months], 1, 0
    elif len(kinds) > 1:
        years[column.where(lambda form: form.parts != kind)] = 0
    return _dates(column, dayfirst, refuse) if kind == 0 else _labels(column, kind, parts, refuse)


def _split(texts: Sequence[str]) -> _Column:
    joined = "\n".join(texts)
    if joined.count("\n") >= len(texts) or not joined.isascii():
        texts = [text.replace("\n", " ").translate(LOOKALIKES) for text in texts]
        joined = "\n".join(texts)
    shapes = joined.translate(NINES).split("\n")
    index = {shape: i for i, shape in enumerate(dict.fromkeys(shapes))}
    which = np.fromiter(map(index.__getitem__, shapes), np.int64, len(shapes))
    forms = [form_of(shape) if len(shape) <= 60 else None for shape in index]
    roles = np.array([(*(form.roles if form else ()), *[-1] * _MOST_RUNS)[:_MOST_RUNS] for form in forms])
    fields = np.zeros((len(FIELDS), len(texts)), np.int64)
    if any(form and form.month for form in forms):
        fields[_MONTH] = fields[_PART] = np.array([form.month if form else 0 for form in forms])[which]
    encoded = np.frombuffer(bytearray(joined + "\n", "utf-8", "replace"), np.uint8)
    kernels.digit_runs(encoded, which, roles, fields)
    return _Column(texts, forms, which, fields)


def _with_century(years: Integers) -> Integers:
    """Give two-digit years the centuries that make their span shortest and end it between 1950 and 2049."""
    seen = np.unique(years)
    latest = int(seen[np.diff(seen, append=seen[0] + 100).argmax()])
    return latest + (1900 if latest >= 50 else 2000) - (latest - years) % 100


def _dates(column: _Column, dayfirst: bool | None, refuse: Refuse) -> Meaning:
    years, months, days, hours, minutes, seconds, _ = column.fields
    time_of_day = hours
    if any(form and "hour" in form.texts for form in column.forms):
        for half, noon in (("a", 0), ("p", 12)):
            rows = column.where(lambda form: form.texts.get("half", "").lower() == half)  # noqa: B023
            hours[rows] = np.where(hours[rows] > 12, 99, hours[rows] % 12 + noon)
        time_of_day = np.where((minutes < 60) & (seconds < 60), HOUR * hours + 60 * minutes + seconds, -1)
    as_written = kernels.seconds_of(years, months, days, time_of_day)
    either = column.where(lambda form: "either" in form.texts)
    if not len(either):
        return Meaning(as_written)

    def reading(year: Integers, month: Integers, day: Integers) -> Seconds:
        stamps = as_written.copy()
        stamps[either] = kernels.seconds_of(year, month[either], day[either], time_of_day[either])
        return stamps

    readings = [as_written, reading(years[either], days, months)]
    if dayfirst is not None:
        stamps, other = readings if dayfirst else readings[::-1]
        if len(wrong := np.flatnonzero((stamps == NO_TIME) & (other != NO_TIME))):
            asked = "yes" if dayfirst else "no"
            raise refuse(wrong[0], f"which is no date with dayfirst={asked}: remove that")
        return Meaning(stamps, has_open_order=True)
    if len(column.where(lambda form: form.texts["all"][:9].rstrip() == "99-99-99")) == len(either):
        year_first = reading(_with_century(days[either]), months, years % 100)
        if (year_first[either] != NO_TIME).all() and _is_regular(year_first):
            readings.append(year_first)
    return Meaning(_best_reading(readings, refuse), has_open_order=True)


def _best_reading(readings: list[Seconds], refuse: Refuse) -> Seconds:
    """Choose the order of day and month in which most dates exist, or else the one that keeps a calendar."""
    failures = [np.count_nonzero(stamps == NO_TIME) for stamps in readings]
    possible = [stamps for stamps, count in zip(readings, failures, strict=True) if count == min(failures)]
    if len(possible) == 1 or not len(differing := np.flatnonzero(np.ptp(possible, axis=0))):
        return possible[0]
    regular = [stamps for stamps in possible if _is_regular(stamps)]
    if len(regular) != 1:
        raise refuse(int(differing[0]), _TWO_WAYS)
    return regular[0]


def _is_regular(stamps: Seconds) -> bool:
    times = np.unique(stamps[stamps != NO_TIME])
    return len(times) > 2 and coverage(find_calendar(times), times) >= 0.5


def _labels(column: _Column, parts: int | None, known: int | None, refuse: Refuse) -> Meaning:
    years, numbers = column.fields[_YEAR], column.fields[_PART]
    if not len(used := np.flatnonzero(years)):
        return Meaning(np.full(len(years), NO_TIME))
    forms = [form for form in column.forms if form and form.parts == parts]
    is_period = parts is None and bool(
        forms[0].texts.keys() & {"letter", "fy"} or forms[0].texts["part"] == "999"
    )
    if parts is None:
        parts = _parts_in_a_year(forms, years[used], numbers[used], known, is_period)
    elif forms[0].texts["all"] == "9999KW99" and (known == WEEKS or numbers[used].max() > 4):
        parts = WEEKS
    elif forms[0].month and len(forms[0].texts["year"]) == 2 and _are_days(years[used], numbers[used]):
        raise refuse(int(used[0]), "which has no year: write dates like 2024-03-31")
    spanning = column.where(lambda form: "next" in form.texts)
    years[spanning[(column.fields[_DAY, spanning] - years[spanning]) % 100 != 1]] = 0
    is_fiscal = is_period or parts == 13 or any(form.texts.keys() & {"fy", "next"} for form in forms)
    long_years = tuple(np.unique(years[numbers == 53]).tolist())
    labels = Labels(parts, "", is_fiscal=is_fiscal, long_years=long_years)
    stamps = labels.starts(years, np.ones_like(years) if parts == 1 else numbers)
    if parts == WEEKS and len(extra := np.flatnonzero((stamps == NO_TIME) & (numbers == 53) & (years > 0))):
        raise refuse(int(extra[0]), "but that year has 52 ISO weeks: date each week by its first day instead")
    latest = int(stamps.argmax())
    form = column.forms[column.which[latest]]
    if form is None or (parts == 12 and all(each.texts["all"] == "9999-99" for each in forms)):
        return Meaning(stamps, parts=parts)
    return Meaning(stamps, True, _styled(labels, column.texts[latest], form, forms), parts=parts)


def _are_days(years: Integers, months: Integers) -> bool:
    """Whether the number moves on while the month stays, as in Mar 01, Mar 02."""
    return 2 * int(np.count_nonzero((np.diff(months) == 0) & (np.diff(years) != 0))) > len(years)


def _parts_in_a_year(
    forms: list[Form], years: Integers, numbers: Integers, known: int | None, is_period: bool
) -> int:
    """Infer the periods in a year for labels such as 1959:3, 2021 P05 or 2011-12, which may be one year."""
    highest, several_years = numbers.max(), years.min() < years.max()
    may_span = known != WEEKS and all(form.texts["all"].endswith(("9-99", "9/99")) for form in forms)
    if may_span and ((numbers - years) % 100 == 1).all() and (several_years or numbers[0] > 12):
        return 1
    if (is_period and (highest <= 16 or "letter" in forms[0].texts)) or runs_to_13(years, numbers):
        return 13 if known == 13 else periods_in_a_year(years, numbers)
    if known and (known != WEEKS or could_be_weeks(years, numbers)):
        return known
    if np.count_nonzero(numbers > 12) > 2 and highest <= 53:
        return WEEKS
    if forms[0].texts["mark"] != ":" or highest > 4:
        return 12
    if several_years and set(numbers.tolist()) == {1, 2}:
        return 2
    return 4 if several_years or forms[0].texts["part"] == "9" else 12


def _styled(labels: Labels, text: str, form: Form, forms: list[Form]) -> Labels:
    """Add to `labels` the template that `text` follows."""
    width = min(len(each.texts.get("part", "99")) for each in forms)
    fields = {
        "year": "{year}" if len(form.texts["year"]) == 4 else "{short_year:02}",
        "next": "{next}" if len(form.texts.get("next", "")) == 4 else "{short_next:02}",
        "part": "{short_next:02}" if labels.parts == 1 else f"{{part:0{width}}}",
        "suffix": "{suffix}",
        "name": "{name}",
    }
    start, end = form.spans["all"]
    template = text[:end]
    for name in sorted(fields.keys() & form.spans, key=form.spans.__getitem__, reverse=True):
        template = template[: form.spans[name][0]] + fields[name] + template[form.spans[name][1] :]
    seen = {each.texts.get("name", "").lower() for each in forms}
    names = month_names(seen, form.texts["name"]) if form.month else ()
    return labels._replace(template=template[start:], names=names, are_numbers=form.texts["all"] == "9999")
