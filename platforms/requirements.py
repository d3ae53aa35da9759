"""Prints a dependency group and all that the package and its extras need, one requirement a line.

With --lowest, what the package needs is held to its lowest declared version.
"""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*")
parser.add_argument("--lowest", action="store_true")
arguments = parser.parse_args()

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
for needs in (settings["project"]["dependencies"], *settings["project"]["optional-dependencies"].values()):
    for requirement in needs:
        if ">=" not in requirement:
            parser.error(f"{requirement} has no lowest version")
        print(requirement.replace(">=", "==") if arguments.lowest else requirement)
for group in arguments.groups:
    print(*settings["dependency-groups"][group], sep="\n")
