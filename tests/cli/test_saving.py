"""The saving rules of docs/guide/commands.md, for every command that writes a file."""

import errno
import io
import os
import struct
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from cli.commands import run
from support import AIR, assert_one_sentence

from xlforecast.calc import calculation
from xlforecast.demos import books
from xlforecast.files import data_file, disk
from xlforecast.hosts.excel import xlam
from xlforecast.reports import sheets
from xlforecast.reports.builder import Built

# Each command's arguments, and the file that it writes.
COMMANDS = {
    "calc in place": ("calc book.xlsx", "book.xlsx"),
    "calc": ("calc book.xlsx -o out.xlsx", "out.xlsx"),
    "values": ("calc book.xlsx --values -o out.xlsx", "out.xlsx"),
    "forecast": ("forecast book.xlsx --model NAIVE -o out.csv", "out.csv"),
    "batch": ("batch book.xlsx --model NAIVE -o out.csv", "out.csv"),
    "plan": ("plan book.xlsx --model NAIVE -o out.xlsx", "out.xlsx"),
    "report": ("report book.xlsx --model NAIVE -o out.xlsx", "out.xlsx"),
    "demo": ("demo --only quickstart", "quickstart.xlsx"),
    "addin": ("addin -o out.xlam", "out.xlam"),
}
READERS = ["values", "forecast", "batch", "plan", "report"]
every_command = pytest.mark.parametrize("command", COMMANDS)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's extended attributes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current one, with a series in book.xlsx. What is slow to build is stood in for."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(books, "build", lambda name, for_web: Built(b"new", {}, []))
    monkeypatch.setattr(sheets, "build_report", lambda plan, for_web: b"new")
    monkeypatch.setattr(xlam, "build", lambda link: b"new")
    book = openpyxl.Workbook()
    for row in AIR[:37]:
        book.active.append(row)
    book.create_sheet()["A1"] = "=1+1"
    book.save("book.xlsx")


def prepared(command):
    """The arguments, and the output, which exists."""
    arguments, name = COMMANDS[command]
    if name != "book.xlsx":
        Path(name).write_bytes(b"my work")
    return arguments.split(), Path(name)


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def refusal(*arguments):
    result = run(*arguments)
    sentence = result.stderr.splitlines()[-1]
    assert result.exit_code == 1 and sentence.startswith("Error: ")
    assert_one_sentence(sentence.removeprefix("Error: "))
    return sentence


def early_refusal(*arguments):
    """One that comes before any work, and changes no file."""
    before = files()
    with pytest.MonkeyPatch.context() as patch:
        for work in ((calculation, "calculate"), (books, "build"), (xlam, "build"), (data_file, "read_data")):
            patch.setattr(*work, lambda *_, **__: pytest.fail("the work began"))
        sentence = refusal(*arguments)
    assert files() == before
    return sentence


def while_saving(monkeypatch, action):
    """Run `action` once the new contents are written, which is as late as another program could act."""
    monkeypatch.setattr(os, "fsync", lambda _: action())


@every_command
@pytest.mark.parametrize(("program", "pattern"), [("Excel", "~${}"), ("LibreOffice", ".~lock.{}#")])
def test_an_open_file_is_refused_until_its_lock_file_goes(command, program, pattern):
    arguments, output = prepared(command)
    old = output.read_bytes()
    (lock := Path(pattern.format(output))).touch()
    sentence = early_refusal(*arguments)
    assert f"open in {program}" in sentence and sentence.endswith(f" {lock}.")
    lock.unlink()
    assert run(*arguments).exit_code == 0 and output.read_bytes() != old


@every_command
def test_a_file_opened_meanwhile_is_refused(command, monkeypatch):
    arguments, output = prepared(command)
    before = files()
    while_saving(monkeypatch, Path(f"~${output}").touch)
    assert "open in Excel" in refusal(*arguments)
    assert files() == before | {f"~${output}": b""}


@pytest.mark.parametrize("lock", [".~lock.book.xlsx#", "links/~$link.xlsx"])
def test_a_lock_counts_at_either_end_of_a_link(lock):
    Path("links").mkdir()
    Path("links/link.xlsx").symlink_to("../book.xlsx")
    Path(lock).touch()
    assert lock in early_refusal("calc", "links/link.xlsx")


def test_an_open_workbook_can_be_calculated_into_another_file():
    Path("~$book.xlsx").touch()
    assert run("calc", "book.xlsx", "-o", "out.xlsx").exit_code == 0


@every_command
def test_an_edit_saved_meanwhile_stays(command, monkeypatch):
    arguments, output = prepared(command)
    before, status = files(), output.stat()
    edited = output.read_bytes()[::-1]

    def edit():  # with the same size and time, so that only the contents tell
        output.write_bytes(edited)
        os.utime(output, ns=(status.st_atime_ns, status.st_mtime_ns))

    while_saving(monkeypatch, edit)
    assert "was changed" in refusal(*arguments)
    assert files() == before | {output.name: edited}


@pytest.mark.parametrize(
    ("flags", "name"), [("-o out.xlsx", "out.xlsx"), ("--values", "book-values.xlsx")], ids=["-o", "values"]
)
def test_a_file_that_appears_meanwhile_stays(flags, name, monkeypatch):
    while_saving(monkeypatch, lambda: Path(name).write_bytes(b"my work"))
    assert "was changed" in refusal("calc", "book.xlsx", *flags.split())
    assert Path(name).read_bytes() == b"my work"


def test_a_workbook_moved_away_meanwhile_does_not_come_back(monkeypatch):
    original = calculation.calculate
    monkeypatch.setattr(
        calculation, "calculate", lambda data: os.rename("book.xlsx", "b.xlsx") or original(data)
    )
    assert "was changed" in refusal("calc", "book.xlsx")
    assert list(files()) == ["b.xlsx"]


@pytest.mark.parametrize("command", ["calc", *READERS, "addin"])
@pytest.mark.parametrize("name", ["notes.docx", "notes", "notes.xls"])
def test_a_wrong_extension_is_refused(command, name):
    arguments, output = prepared(command)
    Path(name).write_text("mine")
    assert "wrong extension" in early_refusal(*arguments[:-1], name)
    output.unlink()
    output.symlink_to("data.pdf")
    assert "link to data.pdf" in early_refusal(*arguments)


def test_calc_does_not_replace_a_csv():
    Path("data.csv").write_text("1,2")
    assert early_refusal("calc", "book.xlsx", "-o", "data.csv").endswith("end its name with .xlsx.")


@pytest.mark.parametrize("command", READERS)
@pytest.mark.parametrize(
    "name", ["book.xlsx", "absent/../book.xlsx", "soft.xlsx", "hard.xlsx", "here/book.xlsx"]
)
def test_no_command_writes_over_its_input(command, name):
    Path("soft.xlsx").symlink_to("book.xlsx")
    Path("hard.xlsx").hardlink_to("book.xlsx")
    Path("here").symlink_to(".")
    assert "choose another name" in early_refusal(*COMMANDS[command][0].split()[:-1], name)


@pytest.mark.parametrize(("name", "copy"), [("download", "download"), ("sales.bak", "sales")])
@pytest.mark.parametrize(("suffix", "other"), [(".xlsx", ".xlsm"), (".xlsm", ".xlsx")])
def test_a_workbook_with_an_odd_name_goes_by_its_contents(name, copy, suffix, other):
    plain = b"openxmlformats-officedocument.spreadsheetml.sheet.main"
    kind = plain if suffix == ".xlsx" else b"ms-excel.sheet.macroEnabled.main"
    with zipfile.ZipFile("book.xlsx") as book, zipfile.ZipFile(name, "w") as renamed:
        for part in book.namelist():
            renamed.writestr(part, book.read(part).replace(plain, kind))
    assert early_refusal("calc", name, "-o", f"out{other}").endswith(f"with {suffix}.")
    for flags in ([], ["-o", name], ["-o", f"OUT{suffix.upper()}"], ["--values"]):
        assert run("calc", name, *flags).exit_code == 0
    for saved in (name, f"OUT{suffix.upper()}", f"{copy}-values{suffix}"):
        assert (
            openpyxl.load_workbook(io.BytesIO(files()[saved]), data_only=True).worksheets[1]["A1"].value == 2
        )


def acl_for(user):
    """As Linux stores it: the owner and `user` may read and write, the group may read, and others nothing."""
    entries = [(1, 6, -1), (2, 6, user), (4, 4, -1), (16, 6, -1), (32, 0, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def attributes(path):
    return path.stat().st_mode, {name: os.getxattr(path, name) for name in os.listxattr(path)}


@on_linux
@every_command
@pytest.mark.parametrize("has_acl", [True, False])
def test_a_replaced_file_has_its_own_acl_and_attributes_and_not_the_folders(command, has_acl):
    arguments, output = prepared(command)
    output.chmod(0o640)
    try:
        os.setxattr(output, "user.xdg.tags", b"budget")
        if has_acl:
            os.setxattr(output, "system.posix_acl_access", acl_for(1234))
        os.setxattr(".", "system.posix_acl_default", acl_for(5678))
    except OSError as error:
        pytest.skip(f"this file system lacks them: {error}")
    before, old = attributes(output), output.read_bytes()
    assert run(*arguments).exit_code == 0 and output.read_bytes() != old
    assert attributes(output) == before


@on_linux
def test_a_drive_with_no_links_or_attributes_still_keeps_the_earlier_file(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    arguments, output = prepared("demo")
    output.chmod(0o600)
    monkeypatch.setattr(os, "link", unsupported)
    monkeypatch.setattr(os, "listxattr", unsupported)
    assert run(*arguments).exit_code == 0 and output.read_bytes() == b"new"
    spare = Path("quickstart-old1.xlsx")
    assert spare.read_bytes() == b"my work" and spare.stat().st_mode & 0o777 == 0o600


def test_windows_failing_halfway_leaves_the_old_file_under_its_name(monkeypatch):
    def move_aside_and_fail(old, new, backup, *_):
        os.rename(old, backup)
        return 0

    windows = SimpleNamespace(
        WinDLL=lambda *_, **__: SimpleNamespace(ReplaceFileW=move_aside_and_fail),
        get_last_error=lambda: 1177,
        WinError=lambda code: OSError(code, "Unable to move the replacement file"),
    )
    monkeypatch.setattr(disk, "ctypes", windows)
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="win32"))
    before = files()
    assert "Unable to move" in refusal("calc", "book.xlsx") and files() == before


# Saves in a new folder each time, in a child that is stopped before or after one more of the named calls.
STOPPED_AT_EACH_STEP = """
import itertools, os, signal, sys
from pathlib import Path
from xlforecast.cli.demo import save_beside
from xlforecast.files.output import Output

stop, save = getattr(signal, sys.argv[1]), {"beside": save_beside, "over": Output.write}[sys.argv[2]]
signal.signal(signal.SIGINT, signal.default_int_handler)
for step in itertools.count():
    (folder := Path(str(step))).mkdir()
    (path := folder / "out.xlsx").write_bytes(b"my work")
    if not os.fork():
        calls = itertools.count()

        def stop_at_step(frame, event, function):
            if event in ("c_call", "c_return") and function.__name__ in sys.argv[3:] and next(calls) == step:
                signal.raise_signal(stop)

        try:
            output = Output(path, [".xlsx"])
            sys.setprofile(stop_at_step)
            save(output, b"new")
            os._exit(0)
        finally:
            os._exit(1)
    if not os.wait()[1]:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
@pytest.mark.parametrize("how", ["beside", "over"])
def test_a_save_stopped_at_any_step_leaves_a_whole_file_under_the_name(stop, how):
    steps = ["open", "write", "fsync", "chmod", "link", "rename", "replace", "unlink"]
    subprocess.run([sys.executable, "-c", STOPPED_AT_EACH_STEP, stop, how, *steps], check=True)
    outcomes = []
    for each in Path().glob("[0-9]*"):
        found = {path.name: path.read_bytes() for path in each.iterdir()}
        outcomes.append(found["out.xlsx"])
        assert how == "over" or b"my work" in (found["out.xlsx"], found.get("out-old1.xlsx"))
        assert stop == "SIGKILL" or found.keys() <= {"out.xlsx", "out-old1.xlsx"}
    assert set(outcomes) == {b"my work", b"new"} and len(outcomes) > 10


@every_command
def test_a_command_never_takes_the_old_file_from_its_name(command):
    """It is read after each call that could move or empty it, which is what a kill there would leave."""
    arguments, output = prepared(command)
    seen = [output.read_bytes()]

    def look(frame, event, function):
        if event == "c_return" and function.__name__ in ("open", "rename", "replace", "unlink", "remove"):
            seen.append(output.read_bytes() if output.exists() else None)

    sys.setprofile(look)
    try:
        assert run(*arguments).exit_code == 0
    finally:
        sys.setprofile(None)
    assert set(seen) == {seen[0], output.read_bytes()} and len(set(seen)) == 2
