import re
import shlex

from django.core.management import get_commands

from tests.support.installation import PROJECT

DOCS = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def test_the_walk_through_runs_as_written(ledger, tmp_path, monkeypatch):
    text = (PROJECT / "docs/first-index.md").read_text()
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"`(\w+\.(?:csv|yaml))`[^`]*```(?:csv|yaml)\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    steps = re.findall(r"^\$ indexledger (.*)\n((?:[^$`].*\n)*)", text, re.MULTILINE)
    assert len(steps) == 5
    for command, shown in steps:
        printed = ledger.run(*shlex.split(command)).out
        assert printed.startswith(shown.removesuffix("...\n")) if shown.endswith("...\n") else printed == shown


def test_every_command_and_setting_is_documented():
    own = [
        name
        for name, app in get_commands().items()
        if app in {"events", "indices", "calculations", "governance", "config"}
    ]
    assert [name for name in own if f"`{name}" not in (PROJECT / "docs/commands.md").read_text()] == []
    source = "".join(path.read_text() for path in (PROJECT / "config").glob("*.py"))
    endings = {name.rpartition("_")[2] for name in re.findall(r"INDEXLEDGER_\w+", source)}
    assert [end for end in endings if f"_{end}" not in (PROJECT / "docs/operations.md").read_text()] == []


def anchors_of(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"(?s)```.*?```", "", page.read_text())
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose)}


def test_links_lead_somewhere():
    for page in DOCS:
        for path, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]+))?\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors_of(target), (page.name, path, anchor)


def test_the_readme_leads_to_every_page():
    readme, *pages = DOCS
    table = readme.read_text().partition("## Docs")[2]
    assert [page.name for page in pages if f"(docs/{page.name})" not in table] == []
