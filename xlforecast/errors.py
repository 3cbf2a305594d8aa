"""The error that a formula raises."""


class FormulaError(ValueError):
    """A formula cannot give a result. The message is one sentence: the cause, then the cure."""


class ObservationError(FormulaError):
    """One value is at fault. Its sentence has a `{place}`, for the layer that knows the cell to fill in."""

    def __init__(self, sentence: str, index: int) -> None:
        super().__init__(sentence, index)
        self.sentence, self.index = sentence, index

    def __str__(self) -> str:
        return self.sentence.format(place=f"observation {self.index + 1:,}")
