import re
import runpy

from support import ROOT


def test_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run: uv run python docs/make_reference.py"


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_ci_runs_the_readme_test_command():
    (command,) = re.findall(r"^.*uv run pytest\b.*$", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    assert command.strip() in (ROOT / ".ci/run").read_text().splitlines()


def test_python_example_in_the_readme_runs(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "example.py").write_text(code)
    table = runpy.run_path(str(tmp_path / "example.py"))["table"]
    assert table[0] == ["Period", "Forecast", "Lower 95%", "Upper 95%"] and len(table) == 4
