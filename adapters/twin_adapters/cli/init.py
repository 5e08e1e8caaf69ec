"""`twin init`"""

from importlib import resources
from pathlib import Path

from twin.errors import InputError
from twin_adapters.cli.output import print_json, say


def write_example(path: Path, as_json: bool) -> None:
    try:
        with path.open("xb") as file:
            file.write((resources.files("twin") / "examples" / "plant.toml").read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; name a new file in a folder that you may write to") from None
    if as_json:
        print_json({"file": str(path)})
    else:
        say(f"Wrote {path}. Put in your own tags and dimensions, then run `twin check {path}`.")
