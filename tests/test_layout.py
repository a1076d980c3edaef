from collections import Counter

from tests.support.installation import PROJECT

APPS = ("events", "indices", "calculations", "governance")


def test_no_folder_has_more_than_sixteen_modules():
    sizes = Counter(path.parent for app in ("config", *APPS) for path in (PROJECT / app).rglob("*.py"))
    assert [folder for folder, size in sizes.items() if size > 16 and folder.name != "commands"] == []


def test_the_map_names_every_folder():
    text = (PROJECT / "docs/architecture.md").read_text()
    folders = {path.parent.name for app in ("config", *APPS) for path in (PROJECT / app).rglob("__init__.py")}
    assert sorted(name for name in folders - {"migrations", "commands"} if f"{name}/" not in text) == []
