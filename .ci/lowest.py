"""Print a pin for the lowest version that pyproject.toml allows of each dependency and extra."""

import re
import tomllib
from pathlib import Path

pyproject = Path(__file__).parents[1] / "pyproject.toml"
project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]

for requirements in [project["dependencies"], *project["optional-dependencies"].values()]:
    for requirement in requirements:
        if requirement.startswith(f"{project['name']}["):
            continue
        bound = re.fullmatch(r"([^<>=]+)>=([\d.]+)", requirement)
        if not bound:
            raise SystemExit(f"{requirement!r} is not of the form name>=version.")
        print(f"{bound[1]}=={bound[2]}")

# The oldest pandas reads private parts of dateutil's time zones, which later releases changed.
print("python-dateutil<3")
