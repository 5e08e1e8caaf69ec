"""`twin init`"""

from importlib import resources
from pathlib import Path

from twin.errors import InputError, suggest
from twin_adapters.cli.output import print_json, say


def write_example(path: Path, as_json: bool) -> None:
    try:
        with path.open("xb") as file:
            file.write((resources.files("twin") / "examples" / "plant.toml").read_bytes())
    except FileExistsError as error:
        raise InputError(
            f"{path}: {error.strerror} and is left as it is; run `twin check {path}` to go on with it, "
            "or name a new file, like `twin init example.toml`"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; name a new file in a folder that you may write to") from None
    if as_json:
        print_json({"file": str(path)})
    else:
        say(f"Wrote {path}. Put in your own tags and dimensions, then run `twin check {path}`.")


def write_study(name: str, as_json: bool) -> None:
    """Into the present folder, with the files that it reads."""
    shipped = list((resources.files("twin") / "examples" / "studies").iterdir())
    names = sorted({file.name.partition(".")[0].partition("-")[0] for file in shipped})
    if name not in names:
        raise InputError(f"--study: no example '{name}'; {suggest(name, names)}")
    files = [file for file in shipped if file.name.startswith(name)]
    for file in (file for file in files if Path(file.name).exists()):
        raise InputError(f"{file.name} exists; go to another folder")
    for file in files:
        Path(file.name).write_bytes(file.read_bytes())
    if as_json:
        print_json({"file": f"{name}.toml"})
    else:
        written = ", ".join(sorted(file.name for file in files))
        command = "fleet" if name == "fleet" else "study"
        say(f"Wrote {written}. Run `twin {command} {name}.toml --report {name}.html`.")
