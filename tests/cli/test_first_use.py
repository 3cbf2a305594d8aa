"""What a newcomer tries first leads on to what works."""

import pytest
from cli.commands import run
from support import AIR, assert_one_sentence

MONTHS = [(f"{day:%Y-%m}", value) for day, value in AIR[1:37]]


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        (path := tmp_path / "data.csv").write_text("\n".join(lines))
        return path

    return save


def refused(*arguments):
    result = run(*arguments)
    assert result.exit_code == 1
    assert_one_sentence(sentence := result.stderr.splitlines()[-1].removeprefix("Error: "))
    return sentence


@pytest.mark.parametrize("command", ["forecast", "report"])
def test_a_file_of_many_series_is_sent_to_batch(saved, command):
    wide = saved("Month,Rye,Milk", *(f"{month},{value},{value + 9}" for month, value in MONTHS))
    assert refused(command, wide).endswith("its number; for all of them, use xlforecast batch.")
    long = saved(
        "Month,Item,Units", *(f"{m},{item},{value}" for m, value in MONTHS for item in ("Rye", "Milk"))
    )
    assert refused(command, long).endswith("values=Rye, in --options; for all of them, use xlforecast batch.")


@pytest.mark.parametrize("command", ["forecast", "report"])
@pytest.mark.parametrize("option", ["transform=log", "style=eviews"])
def test_an_option_of_the_model_is_sent_to_the_model(saved, command, option):
    path = saved("Month,Units", *(f"{month},{value}" for month, value in MONTHS))
    sentence = refused(command, path, "--model", "ARIMA(0,1,1)", "--options", option)
    assert sentence.endswith(f'--model "ARIMA {option.partition("=")[0]}=...".')


def test_a_series_that_fails_in_a_batch_is_told_where_its_cure_goes(saved, tmp_path):
    rye = (f"{month},Rye,{value}" for month, value in MONTHS)
    milk = (f"{month},Milk,{value}" for i, (month, value) in enumerate(MONTHS) if i % 3 != 1)
    result = run(
        "batch", saved("Month,Item,Units", *rye, *milk), "--model", "SES", "-o", tmp_path / "out.csv"
    )
    assert "or absent=missing, in --options." in result.stderr


@pytest.mark.parametrize(
    "lines",
    [
        ["Label,Units", *(f"=A{i},{value}" for i, (_, value) in enumerate(MONTHS, 1))],
        ["Month", *(f"{month}-01" for month, _ in MONTHS)],
    ],
)
@pytest.mark.parametrize("command", ["forecast", "batch"])
def test_nobody_is_asked_to_select_cells_in_a_file(saved, tmp_path, lines, command):
    assert "select" not in refused(command, saved(*lines), "-o", tmp_path / "out.csv")


def test_a_column_goes_by_any_row_of_its_header(saved):
    header = "Quotes", "Price,Open,Close", "Ticker,ABC,ABC", "Date,,"
    path = saved(*header, *(f"{month}-01,{value},{2 * value}" for month, value in MONTHS))
    by_name, by_number = (run("forecast", path, "--model", "SES", "--column", each) for each in ("Close", 3))
    assert by_name.exit_code == 0 and by_name.stdout == by_number.stdout
    assert '2 columns of values ("Open", "Close")' in refused("forecast", path, "--column", "ABC")
    assert "names no column" in refused("forecast", path, "--column", "Quotes")
