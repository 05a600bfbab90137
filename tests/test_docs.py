"""The manual and the public docstrings: links resolve, and examples print what they show."""

import ast
import doctest
import inspect
import pkgutil
import re
import shlex
import shutil
from itertools import pairwise

import pytest

import landalloc
import landalloc_core
from landalloc.cli import main
from support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = [(package, name) for package in (landalloc_core, landalloc) for name in package.__all__]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def assert_prints_as_shown(session, name):
    test, report = doctest.DocTestParser().get_doctest(session, {}, name, name, 0), []
    failed, _ = doctest.DocTestRunner().run(test, out=report.append)
    assert not failed, "".join(report)
    assert any(example.want for example in test.examples), "the example shows no output"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_paths_exist(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / (target or page.name)
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [h.lower().replace(" ", "-").replace("'", "") for h in headings]
    for path in re.findall(r"`([a-z_/]+/[a-z_]+\.(?:py|sh))`", text):
        assert any(
            (ROOT / top / path).exists() for top in ("", "landalloc_core", "pipeline/landalloc")
        ), path


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```pycon" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_a_page_with_python_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_prints_as_shown("\n".join(blocks(page.read_text("utf-8"), "pycon")), page.name)
    assert not [
        page.name for page in ROOT.glob("docs/*.md") if blocks(page.read_text("utf-8"), "python")
    ]


@pytest.mark.slow
def test_the_readme_example_prints_its_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    section = (ROOT / "README.md").read_text("utf-8").split("## An example")[1].split("\n## ")[0]
    for line in blocks(section, "sh")[0].replace("\\\n", "").splitlines():
        assert main(shlex.split(line)[1:]) == 0
    assert "\n".join(re.findall(r"^\|.*", section, re.M)) in capsys.readouterr().out


@pytest.mark.slow
def test_the_worked_example_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    idea = shutil.copytree(ROOT / "examples", tmp_path / "examples") / "pairs_ahead"
    text = (ROOT / "docs/worked-example.md").read_text("utf-8")
    assert (idea / "idea.py").read_text("utf-8").endswith(blocks(text, "py")[0])
    assert [(idea / "mechanism/pairs_ahead.yaml").read_text("utf-8")] == blocks(text, "yaml")
    _, *sessions = "".join(blocks(text, "console")).replace("\\\n", "").split("$ landalloc ")
    assert len(sessions) == 4
    for session in sessions:
        command, shown = session.split("\n", 1)
        assert main(shlex.split(command)) == 0
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
    worst = landalloc_core.read_instance(next(tmp_path.glob("outputs/worst/records/*.json")))
    assert (worst.friends, worst.values.sum(), worst.values[:, 0].sum()) == ((), 1, 1)


def docstring_of(package, name):
    found = getattr(package, name)
    if callable(found):
        return inspect.getdoc(found)
    for path in ROOT.glob(f"{package.__name__}/**/*.py"):  # a constant's stands below it
        body = ast.parse(path.read_text("utf-8")).body
        for statement, below in pairwise(body):
            if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == name:
                return below.value.value
    raise LookupError(name)


@pytest.mark.parametrize(("package", "name"), PUBLIC, ids=[name for _, name in PUBLIC])
def test_each_public_name_is_documented_with_a_true_example(package, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found, text = getattr(package, name), docstring_of(package, name)
    if callable(found) and not (inspect.isclass(found) and issubclass(found, Exception)):
        listed = " ".join(re.findall(r"^([\w*, ]+?)(?: : .*)?$", text, re.M)).replace(",", " ")
        parameters = inspect.signature(found).parameters.values()
        names = [p.name for p in parameters if p.name[0] != "_" and p.kind is not p.VAR_KEYWORD]
        assert not set(names) - set(listed.replace("*", "").split())
    if inspect.isfunction(found) and inspect.signature(found).return_annotation not in (
        None,
        "None",
    ):
        assert "Returns\n-------" in text
    assert_prints_as_shown(text.partition("Examples\n--------")[2], name)


@pytest.mark.parametrize("package", [landalloc_core, landalloc], ids=lambda p: p.__name__)
def test_no_public_name_shadows_a_submodule(package):
    assert not {module.name for module in pkgutil.iter_modules(package.__path__)} & set(
        package.__all__
    )
