"""Times `twin fleet` as a whole command: the example's desert operator with 100 engines, 20 years and 1,000 repeats."""

import json
import re
import subprocess
import sys
import tempfile
import time
from importlib import resources
from pathlib import Path

if __name__ == "__main__":
    text = (resources.files("twin") / "examples" / "studies" / "fleet.toml").read_text(encoding="utf-8")
    text = re.sub(r"\[operators\.temperate\].*?\n\n", "", text, flags=re.DOTALL)
    text = text.replace("engines = 25", "engines = 100").replace(", long = 1200", "")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fleet.toml")).write_text(text, encoding="utf-8")
        for title, flags in (("all cores", []), ("one core", ["--workers", "1"])):
            command = [sys.executable, "-m", "twin_adapters.cli", "fleet", str(path), "--json", *flags]
            began = time.perf_counter()
            values = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
            seconds = time.perf_counter() - began
            size = f"{values['desert.short.engines']} engines, {values['years']} years, {values['repeats']:,} repeats"
            visits = values["desert.short.visits"] * values["repeats"]
            print(f"{size} ({visits:,.0f} shop visits), on {title}: {seconds:.1f} s")
