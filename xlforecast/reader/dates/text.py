"""A column of text as times. Each shape is matched once, and the column settles what a cell leaves open."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.errors import FormulaError
from xlforecast.reader import kernels
from xlforecast.reader.calendar import coverage, find_calendar
from xlforecast.reader.dates.forms import FIELDS, NINES, Form, form_of
from xlforecast.reader.dates.labels import WEEKS, Labels, could_be_weeks, month_names, periods_in_a_year
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import HOUR, NO_TIME, Integers
from xlforecast.reader.numbers import LOOKALIKES

Fault = Callable[[int, str], FormulaError]
"""Blames the text with that index."""

_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND, _PART = range(len(FIELDS))
_MOST_RUNS = 9
_TWO_WAYS = "which can be read two ways: add dayfirst=yes or dayfirst=no, or write dates like 2024-03-31"


class TextTimes(NamedTuple):
    stamps: Seconds
    """NO_TIME for text that is no time of the column's kind."""
    parts: int = 0
    """How many such periods make a year, or 0 for dates."""
    labels: Labels | None = None
    """None where results have real dates."""
    has_open_order: bool = False
    """Whether a spreadsheet could have taken the day for the month."""


class _Column(NamedTuple):
    texts: Sequence[str]
    forms: list[Form | None]
    which: Integers
    """Each text's index in `forms`."""
    fields: Integers

    def where(self, test: Callable[[Form], bool]) -> Integers:
        """The indices of the texts whose form passes."""
        passes = [form is not None and test(form) for form in self.forms]
        if not any(passes):
            return self.which[:0]
        return np.arange(len(self.which)) if all(passes) else np.flatnonzero(np.array(passes)[self.which])


def read_text_times(
    texts: Sequence[str], dayfirst: bool | None, parts: int | None, fault: Fault
) -> TextTimes:
    """`parts` is the number of periods in a year for a label such as 2024:3, if that is known."""
    column = _split(texts)
    kinds = Counter[int | None]()
    for form, count in zip(column.forms, np.bincount(column.which).tolist(), strict=True):
        kinds[form.parts if form else 0] += count if form else 0
    kind = kinds.most_common(1)[0][0]
    years = column.fields[_YEAR]
    if len(short := column.where(lambda form: len(form.texts["year"]) == 2)):
        years[short] = _with_century(years[short])
    if 0 in kinds and None in kinds and all(_is_iso(form) for form in column.forms if form):
        months = column.where(lambda form: form.parts is None)  # 2024-03 among dates is its first day
        column.fields[_MONTH, months], column.fields[_DAY, months], kind = column.fields[_PART, months], 1, 0
    elif len(kinds) > 1:
        years[column.where(lambda form: form.parts != kind)] = 0
    return _dates(column, dayfirst, fault) if kind == 0 else _labels(column, kind, parts, fault)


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
    kernels.digit_runs(
        np.frombuffer(bytearray(joined + "\n", "utf-8", "replace"), np.uint8), which, roles, fields
    )
    return _Column(texts, forms, which, fields)


def _is_iso(form: Form) -> bool:
    return form.texts["all"].startswith("9999-99") and not form.parts


def _with_century(years: Integers) -> Integers:
    """The shortest span that these two-digit years can have, ending between 1950 and 2049."""
    seen = np.unique(years)
    latest = int(seen[np.diff(seen, append=seen[0] + 100).argmax()])
    return latest + (1900 if latest >= 50 else 2000) - (latest - years) % 100


def _dates(column: _Column, dayfirst: bool | None, fault: Fault) -> TextTimes:
    years, months, days, hours, minutes, seconds, _ = column.fields
    clock = hours
    if any(form and "hour" in form.texts for form in column.forms):
        for half, noon in (("a", 0), ("p", 12)):
            rows = column.where(lambda form: form.texts.get("half", "").lower() == half)  # noqa: B023
            hours[rows] = np.where(hours[rows] > 12, 99, hours[rows] % 12 + noon)
        clock = np.where((minutes < 60) & (seconds < 60), HOUR * hours + 60 * minutes + seconds, -1)
    as_written = kernels.seconds_of(years, months, days, clock)
    either = column.where(lambda form: "either" in form.texts)
    if not len(either):
        return TextTimes(as_written)

    def reading(year: Integers, month: Integers, day: Integers) -> Seconds:
        stamps = as_written.copy()
        stamps[either] = kernels.seconds_of(year, month[either], day[either], clock[either])
        return stamps

    readings = [as_written, reading(years[either], days, months)]
    if dayfirst is not None:
        stamps, other = readings if dayfirst else readings[::-1]
        if len(wrong := np.flatnonzero((stamps == NO_TIME) & (other != NO_TIME))):
            raise fault(
                int(wrong[0]), f"which is no date with dayfirst={('no', 'yes')[dayfirst]}: remove that"
            )
        return TextTimes(stamps, has_open_order=True)
    if len(column.where(lambda form: form.texts["all"][:9].rstrip() == "99-99-99")) == len(either):
        year_first = reading(_with_century(days[either]), months, years % 100)
        if (year_first[either] != NO_TIME).all() and _is_regular(year_first):
            readings.append(year_first)
    return TextTimes(_settled(readings, fault), has_open_order=True)


def _settled(readings: list[Seconds], fault: Fault) -> Seconds:
    """The one reading in which most dates exist, or else the one that keeps a calendar."""
    failures = [np.count_nonzero(stamps == NO_TIME) for stamps in readings]
    possible = [stamps for stamps, count in zip(readings, failures, strict=True) if count == min(failures)]
    if len(possible) == 1 or not len(differing := np.flatnonzero(np.ptp(possible, axis=0))):
        return possible[0]
    regular = [stamps for stamps in possible if _is_regular(stamps)]
    if len(regular) != 1:
        raise fault(int(differing[0]), _TWO_WAYS)
    return regular[0]


def _is_regular(stamps: Seconds) -> bool:
    times = np.unique(stamps[stamps != NO_TIME])
    return len(times) > 2 and coverage(find_calendar(times), times) >= 0.5


def _labels(column: _Column, parts: int | None, known: int | None, fault: Fault) -> TextTimes:
    years, numbers = column.fields[_YEAR], column.fields[_PART]
    used = np.flatnonzero(years)
    if not len(used):
        return TextTimes(np.full(len(years), NO_TIME))
    forms = [form for form in column.forms if form and form.parts == parts]
    is_period = parts is None and "letter" in forms[0].texts
    if is_period:
        parts = 13 if known == 13 else periods_in_a_year(years[used], numbers[used])
    elif parts is None and known != WEEKS and _are_two_years(forms, years[used], numbers[used]):
        parts = 1
    elif parts is None:
        known = None if known == WEEKS and not could_be_weeks(years[used], numbers[used]) else known
        parts = known or _parts_in_a_year(forms, years[used], numbers[used])
    elif forms[0].texts["all"] == "9999KW99" and (known == WEEKS or numbers[used].max() > 4):
        parts = WEEKS
    elif forms[0].month and len(forms[0].texts["year"]) == 2 and _are_days(years[used], numbers[used]):
        raise fault(int(used[0]), "which has no year: write dates like 2024-03-31")
    spanning = column.where(lambda form: "next" in form.texts)
    years[spanning[(column.fields[_DAY, spanning] - years[spanning]) % 100 != 1]] = 0
    is_fiscal = is_period or any(form.texts.keys() & {"fy", "next"} for form in forms)
    labels = Labels(
        parts, "", is_fiscal=is_fiscal, long_years=tuple(np.unique(years[numbers == 53]).tolist())
    )
    stamps = labels.starts(years, np.ones_like(years) if parts == 1 else numbers)
    if parts == WEEKS and len(extra := np.flatnonzero((stamps == NO_TIME) & (numbers == 53) & (years > 0))):
        raise fault(int(extra[0]), "but that year has 52 ISO weeks: date each week by its first day instead")
    latest = int(stamps.argmax())
    form = column.forms[column.which[latest]]
    if form is None or (parts == 12 and all(each.texts["all"] == "9999-99" for each in forms)):
        return TextTimes(stamps, parts)
    return TextTimes(stamps, parts, _styled(labels, column.texts[latest], form, forms))


def _are_two_years(forms: list[Form], years: Integers, numbers: Integers) -> bool:
    """Whether labels like 2011-12 are years that span two, and not months."""
    is_spelt_so = all(form.texts["all"] in ("9999-99", "9999/99") for form in forms)
    is_next = is_spelt_so and ((numbers - years) % 100 == 1).all()
    return bool(is_next and (years.min() < years.max() or numbers[0] > 12))


def _are_days(years: Integers, months: Integers) -> bool:
    """Whether the number moves on while the month stays, as in Mar 01, Mar 02."""
    return 2 * int(np.count_nonzero((np.diff(months) == 0) & (np.diff(years) != 0))) > len(years)


def _parts_in_a_year(forms: list[Form], years: Integers, numbers: Integers) -> int:
    """For labels with no letter, such as 1959:3."""
    highest, several_years = numbers.max(), years.min() < years.max()
    if np.count_nonzero(numbers > 12) > 2 and highest <= 53:
        return WEEKS
    if forms[0].texts["mark"] != ":" or highest > 4:
        return 12
    if several_years and set(numbers.tolist()) == {1, 2}:
        return 2
    return 4 if several_years or forms[0].texts["part"] == "9" else 12


def _styled(labels: Labels, text: str, form: Form, forms: list[Form]) -> Labels:
    """With the template that `text` follows."""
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
