"""How `calc` writes its result over a file."""

import os
import stat

import pytest
from calc.books import read, saved, workbook
from cli.commands import run
from support import BILL

from xlforecast.functions.core.registry import Formula

GOOD = saved(workbook(BILL[:20], E1="=1+1"))


@pytest.fixture
def book(tmp_path):
    path = tmp_path / "book.xlsx"
    path.write_bytes(GOOD)
    return path


def test_link_and_permissions_survive(book):
    link = book.with_name("link.xlsx")
    link.symlink_to(book)
    book.chmod(0o640)
    assert run("calc", link).exit_code == 0
    assert link.is_symlink() and stat.S_IMODE(book.stat().st_mode) == 0o640
    assert read(book.read_bytes(), "E1") == 2
    assert "would lose its formulas" in run("calc", book, "--values", "-o", link).stderr


def test_what_must_not_be_replaced_is_not(book):
    os.mkfifo(pipe := book.with_name("pipe.xlsx"))
    book.chmod(0o444)
    for more, words in (
        ((), "read-only"),
        (("-o", pipe), "a folder or a device"),
        (("-o", book.parent), "a folder or a device"),
        (("-o", book.with_suffix(".xlsm")), "end its name with .xlsx"),
    ):
        result = run("calc", book, *more)
        assert result.exit_code == 1 and words in result.stderr
    assert book.read_bytes() == GOOD and pipe.is_fifo()
    assert run("calc", book, "-o", book.with_stem("x" * 245)).exit_code == 0


def test_full_disk_leaves_the_file_as_it_was(book, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert "No space left" in run("calc", book).stderr
    assert book.read_bytes() == GOOD and list(book.parent.iterdir()) == [book]


def test_interrupt_inside_a_formula_saves_nothing(book, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    book.write_bytes(before := saved(workbook(BILL[:20], E1="=SES(A:B)")))
    monkeypatch.setattr(Formula, "attempt", interrupt)
    assert "Aborted" in run("calc", book).stderr and book.read_bytes() == before
