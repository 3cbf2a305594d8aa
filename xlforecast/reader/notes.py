"""The reader's notes, warnings and errors. Logic reads only the codes, so a sentence can be reworded."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from xlforecast.cells import Cell, show
from xlforecast.errors import FormulaError, warn


class NoteCode(Enum):
    """The code of a note. Its value is the sentence, which calling it fills in."""

    def __call__(self, **details: object) -> "Note":
        return Note(self, self.value.format(**details))


class Noted(NoteCode):
    """Notes on how the cells were read, where only one reading made sense. A summary lists them."""

    OTHER_BLOCKS = "Only the table from {rows} was read, and not those around it."
    COARSER = "Longer periods, such as {example}, were skipped: the finest were read."
    GRID = "The grid of years and their parts was read in the order of time."
    TOTALS = "Skipped as totals: {names}."
    NOT_TOTALS = "Counted as series, not as totals: {names}."
    NO_PERIODS = "Skipped, as no periods: {names}."
    UNUSED = "Not used: {names}."
    CHOSEN = "The values are {chosen}; not used: {names}."
    BELOW_BOUND = "A value such as {example} counts as half of that bound."
    SWAPPED = "Some dates were text and the rest had day and month swapped; they were swapped back."
    FISCAL_YEAR = "By convention, the fiscal year {year} was taken to start in {start}."
    CLOCK_SKIPPED = "The clock skipped {time}, so that hour was interpolated."
    CLOCK_REPEATED = "The clock repeated {time}, so that hour is the mean of both."
    MERGED = "Rows with the same time became their {how}."
    GROUPED = "The rows of each {unit} became their {how}."
    ADD_NOTHING = "Times with no row ({count:,}) add nothing to the sums; absent=missing changes that."
    PARTIAL = "The {period} is incomplete, so it was dropped; partial=keep keeps it."
    HOLIDAYS = "{count:,} of the {days:,} working days have no row, and were taken for holidays."
    WEEK_KEPT = (
        "Working days with no row ({count:,}) were taken for holidays, and keep their place in the week."
    )
    ABSENT_ZERO = "Periods with no row ({count:,}) count as zero."
    MISSING_ZERO = "Missing values ({count:,}) count as zero."
    OVERHANG = "The last {count:,} of the periods up to end have no value."
    FILLED = "The missing values were filled {how}."
    HELD_OUT = "The last {count:,} of the periods were held out of the fit."
    LAGS_BEFORE = "Lags come from the {periods} before start."
    NO_RETURN = "Periods with no return were left out."
    STARTS_LATE = "The sample starts when all series have a value: {name} is the last to start."
    ENDS_EARLY = "The sample ends while all series have a value: {name} is the first to end."
    X_TIMES = "A column of numbers in x was read as its times: xtime=no makes it a regressor."
    X_LATE = "x starts later than {name}, so the sample starts {periods} later."
    X_GAPS = "Periods in which x has no value ({count:,}) were skipped."
    X_AHEAD = "x goes on for {periods} after {name}."
    BASE = "The categories' effects are measured from the commonest, {name}."
    EVENT_PERIODS = "To place the events, each period's date was taken for its {which} day."

    # In a panel.
    LAST_VALUE = "The last value is for {period}, {periods} before the end."
    ZERO_END = "The last {count:,} periods have no value and count as zero."
    GAPS = "{periods} with no value: taken as missing, not as zero."
    EXCLUDED = "{periods} excluded."
    BLANK_IS_ZERO = "A blank {name} counts as 0."
    UNPLANNED = "{name} is not planned for {periods}: taken as {taken}."
    X_REPEATS = "{name} only repeats the rest of x here, so it was left out."
    X_CONSTANT = "{name} never changed in this series' history, so the forecast leaves out its effect."


class Warned(NoteCode):
    """Notes that are also warnings: the reading is the likeliest, but the user should check it."""

    LIKE_BLOCKS = "Only the table from {rows} was read: select each of the others on its own."
    SENTINEL = "{code} ({times}) lies far from the other values, so it was taken for a missing value."
    DASHES = (
        "Dashes among the values ({count:,}) were taken for zeros: clear them if they are missing values."
    )
    ANY_WORD = (
        "{name} has over {most} different words, so they share one effect: use fewer to tell them apart."
    )
    UNSEEN = "The history shows no effect of its own for {names}, so the forecast leaves it out."
    STRAY_DAYS = "{day} is outside the working week, so its row was left out{others}."
    CLOSING_ZEROS = (
        "The values after {end} are all 0, unlike the history: add end={end} if those periods are still to "
        "come, or zeros=real if the zeros are real."
    )
    STOPPED = (
        "The values after {end} are all 0, so the series is taken to have stopped: add end={end} if those "
        "periods are only unfilled, or zeros=real to treat them like any other values."
    )
    FUTURE_ZEROS = (
        "Every series is 0 after {end}, so those periods were dropped as the future: zeros=real keeps them."
    )
    LOW_END = (
        "The value for {last} is only {share:.0%} of the usual: add end={before} if that period is "
        "incomplete, or partial=keep if it is right."
    )
    LOW_END_ASIDE = (
        "The value for {last} is only {share:.0%} of the usual, so it was set aside: add end={before} if "
        "that period is incomplete, or partial=keep if it is right."
    )
    LOW_END_DROPPED = (
        "Most series are low in {last}, at {share:.0%} of the usual total, so it was dropped as incomplete: "
        "partial=keep keeps it."
    )


class Note(NamedTuple):
    code: NoteCode
    text: str

    @property
    def is_warning(self) -> bool:
        return isinstance(self.code, Warned)

    def __str__(self) -> str:
        return self.text


def warn_of(notes: Iterable[Note]) -> None:
    warn(note.text for note in notes if note.is_warning)


class Refusal(Enum):
    """The code of an error. Its value is the sentence: the cause, then what to do."""

    # Of the table.
    NO_NUMBERS = "{argument} holds no numbers: give the cells with the series' values."
    NO_SERIES = "{argument} holds no series: give the names, the times and the values."
    TOO_MANY_SERIES = "{argument} is past the limit of {most:,} series: give fewer."
    EMPTY_LINE = "The second column of {argument} has no values: fill it in or leave it out."
    NO_VALUES = "{argument} has times but no values: include the values too."
    NO_TIMES = (
        "{argument} has no row or column of times: add dates like 2024-03-31 or Mar 2024, "
        "or name their column with time=."
    )
    FIRST_NOT_TIMES = (
        "The first {line} of {argument} is not dates, years or 1, 2, 3: give the times and one {line} "
        "of values, or the values alone, oldest first (if it is times, add time=1)."
    )
    AMBIGUOUS_TIMES = (
        "{Line} {number} of {argument} is not dates or years on a regular calendar: "
        "add time={number} if it holds times, or time=none if it holds values."
    )
    NAMED_NOT_TIMES = "time names {names}, which is not read as times: name one with dates, years or 1, 2, 3."
    SEVERAL_TIMES = "{layout.argument} has times in {names}: choose one, as with time={first}."
    SEVERAL_VALUES = (
        "{argument} has {count:,} {line}s of values{names}: "
        "name one with values=, by its heading or its number."
    )
    SEVERAL_SERIES = "{argument} holds {count:,} series: name one, as with values={first:.150}."
    WHICH_VALUES = "{argument} has several columns of values ({names}): name one, as with values={first}."
    WHICH_NAMES = (
        "Several columns of {argument} could name the series ({names}): "
        "add series={first}, or list several with commas."
    )
    NO_NAMES = (
        "The times of {argument} repeat, and no column seems to name the series: "
        "add series= with its heading, or aggregate=sum if each column is a series."
    )
    UNKNOWN_NAME = "{option} is {name}, which names {count} in {argument}: {cure}"
    TWO_ROLES = "{first} and {second} both name {name}: give it one role."
    GROUP_OF_COLUMNS = (
        "group names a column, and here each column is a series: put the groups in a row above the names."
    )

    # Of a cell. The sentences start like "Row 5 of y holds 12O".
    NOT_A_NUMBER = "{cell}, which is not a number: correct it, or clear it if the value is missing."
    ERROR_VALUE = "{cell}, an error value: correct it, or make it #N/A if the value is missing."
    DATE_AS_VALUE = "{cell}, a date where a value belongs: give a column of dates and a column of values."
    OTHER_MARK = "{cell}, which has no decimal {detail} like the rest: write the numbers in one way."
    TWO_READINGS = "{cell}, which can be read two ways: add decimal=point or decimal=comma."
    OTHER_UNIT = "{cell}, while others are in {detail}: give the whole series one unit."
    PAST_LIMIT = "{cell}, past the limit of {detail}: use other units."
    NO_TIME = "{cell}, but no time: give it its date, or leave the row out."
    NOT_A_DATE = (
        "{cell}, which is not read as a date: write dates like 2024-03-31, or give the values alone, "
        "oldest first."
    )
    BAD_DATE = "{cell}, {detail}."
    TOTAL_AT_END = "{cell}, the total of the rest: leave it out, or add end={detail} to keep it."

    # Of the periods.
    NEEDS_DATES = "{option} needs dates and {argument} has none: include the dates too."
    EMPTY_SAMPLE = "{argument} has no values between start and end: check them against its times."
    ONE_PERIOD = "{argument} has only one observation: give more data."
    TWICE = "The {kind} {time} comes a second time in {place}: keep one row for each period, or {cure}."
    TWICE_IN_PANEL = (
        "The series has several rows for {time}: keep one, {cure}, "
        "or name every column that tells the series apart in series=."
    )
    NEEDS_AGGREGATE = "The {unit} from {time} has several rows in {layout.argument}: {cure}."
    TOO_FINE = "frequency={unit} is shorter than the step of these dates ({step}): choose a longer one."
    NO_WHOLE_PERIOD = "{argument} has no complete {unit}: give more data, or add partial=keep."
    INCOMPLETE_SUMS = (
        "{count:,} of the sums lack a value, the first in the {unit} from {time}: "
        "add missing=zero if a gap means none, or fill it with TS_FILL."
    )
    HOLIDAYS_UNFIT = "holidays cannot apply to dates that are {step}: remove it."
    LONG_SAMPLE = (
        "The sample of {argument} is past the limit of {most:,} periods: "
        "check its first and last dates, or add frequency=."
    )
    PAST_THE_END = "{fault} of {argument}, which has {count:,} periods: use a lower number."
    IRREGULAR = (
        "The dates of {argument} keep no regular calendar ({after} follows {before}): correct them, "
        "group them with frequency={unit}; aggregate={how}, or add {cure}."
    )
    ABSENT = "{count:,} of the {of:,} periods of {layout.argument} have no row, the first {time}: {cure}."
    NO_VALUE = "There is no value in {place}: fill it in, or remove missing=error."
    STRAY_TIME = "The time {time} is {where}: correct it, or leave its row out."
    EMPTY_SERIES = "The series has no value to forecast from: fill in its history, or leave it out."
    ALL_HELD_OUT = "The series has no value before the periods held out: lower holdout."
    CLOSING_ZEROS = Warned.CLOSING_ZEROS.value

    # Of words in x.
    TOO_MANY_CATEGORIES = (
        "{subject} has {count:,} different words, past the limit of {most:,} here: "
        "give those of one kind the same name, or leave the column out."
    )
    EVENT_DATE = (
        "The event in {place} has no date that can be read: write it like 2024-03-31, or leave it out."
    )
    EVENT_SPAN = "The event in {place} ends before it starts, or lasts over ten years: correct its dates."

    # Of ranges side by side.
    NOTHING_SHARED = (
        "{ranges} have no period with a value in {both}: select the same dates, or rows, of each."
    )

    NO_NAME_SHARED = (
        "{argument} names none of the series of {other} ({names}): give both tables the same names, "
        "with their headers, or pick one series with values=."
    )
    NO_PERIODS = (
        "{argument} has no periods to pair by: select its names, periods and values, with their headers."
    )
    NOT_YET_PAST = (
        "{argument} has no value for the periods of {other}, {first} to {last}: give an earlier forecast, "
        "or what has happened since."
    )
    FORECAST_TWICE = (
        "{argument} has several rows for {time}: keep one for each series and period, or add aggregate=sum."
    )

    def __call__(self, **details: object) -> "Problem":
        return Problem(self.value.format(**details), self)


class Problem(FormulaError):
    """An error in the data, with its code. A single formula raises it; a batch prints it by its series."""

    def __init__(self, sentence: str, code: Refusal) -> None:
        super().__init__(sentence, code)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[0])


class BadCell(NamedTuple):
    """A cell that cannot be read. It becomes an error only if it turns out to be in the sample."""

    code: Refusal
    cell: Cell
    detail: object = ""
    heading: str = ""
    """The heading of its column, unless that holds the series' own values."""

    @property
    def is_time(self) -> bool:
        """Whether it is the row's time that is bad. Such a row is in no period, so no sample excludes it."""
        return self.code in (Refusal.NO_TIME, Refusal.NOT_A_DATE)

    def at(self, place: str) -> Problem:
        return self.problem(f"{place} holds")

    def problem(self, subject: str) -> Problem:
        return self.code(cell=f"{subject[0].upper()}{subject[1:]} {show(self.cell)}", detail=self.detail)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
