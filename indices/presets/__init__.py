"""The built-in methodologies, and data that goes with them."""

from pathlib import Path

from events.errors import Refusal

_FOLDER = Path(__file__).parent


def preset_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted([*_FOLDER.glob("*.yaml"), *_FOLDER.glob("*.csv")])}


def preset_text(name: str) -> str:
    files = preset_files()
    if name not in files:
        raise Refusal(f"There is no preset '{name}'. The presets are {', '.join(files)}.")
    return files[name].read_text("utf-8")


def preset_summary(name: str) -> str:
    """The first line of each file says what it is."""
    return preset_text(name).partition("\n")[0].removeprefix("# ")
