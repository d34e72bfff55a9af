"""Plant faults with mutmut in the code that decides money, and show those that no test notices.

Each area is held against its own tests only, which keeps a run short. Arguments name the areas;
the default is all. The work is done on a copy in mutants/, and the changes that went unnoticed are
written to mutants/<area>.txt.
"""

import ast
import json
import shutil
import subprocess
import sys
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
AREAS = {
    "model": (["eaprice/model/*"], ["tests/model"]),
    "forecast": (["eaprice/planning/forecast/*"], ["tests/forecast"]),
    "billing": (
        ["eaprice/billing/*", "eaprice/jobs/invoicing/*", "eaprice/store/ledger/*"],
        ["tests/billing", "tests/books"],
    ),
    "measured": (["eaprice/judging/*"], ["tests/inputs/measured"]),
    "reserve": (["eaprice/settling/*", "eaprice/jobs/reserve/*"], ["tests/reserve"]),
    "runs": (
        [f"eaprice/store/runs/{name}.py" for name in ("find", "counting", "continuity")],
        ["tests/runs/test_find.py", "tests/runs/test_promised_prices.py"],
    ),
}
# Tests that start other processes are slow, and those processes would not see the fault.
IN_PROCESS = "not kill and not at_once and not memory"
# These only reword messages, or pass None where it raises at once.
NOT_PLANTED = ["string", "argument"]
SHOW = """
import sys
from mutmut.__main__ import cli
for name in sys.argv[1:]:
    cli(["show", name], standalone_mode=False)
"""


def with_plain_getters(source: str) -> str:
    """mutmut skips decorated methods, so each property becomes a method and an assignment."""
    lines = source.splitlines()
    methods = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]
    for method in methods:
        kinds = [ast.unparse(decorator) for decorator in method.decorator_list]
        if kinds in (["property"], ["cached_property"]):
            name, first = method.name, method.lineno - 1
            lines[first - 1] = ""
            lines[first] = lines[first].replace(f"def {name}(", f"def get_{name}(")
            lines[method.end_lineno - 1] += f"\n    {name} = {kinds[0]}(get_{name})"
    return "\n".join(lines) + "\n"


def copy_for(area: str) -> Path:
    folder, (patterns, tests) = ROOT / "mutants" / area, AREAS[area]
    shutil.rmtree(folder, ignore_errors=True)
    for name in ("eaprice", "tests", "configs", "sample_data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in folder.glob("eaprice/**/*.py"):
        # As in mutmut, a * also reaches into folders.
        if any(fnmatch(str(path.relative_to(folder)), pattern) for pattern in patterns):
            path.write_text(with_plain_getters(path.read_text("utf-8")), "utf-8")
    settings = {
        "source_paths": ["eaprice"],
        "only_mutate": patterns,
        "also_copy": ["configs", "sample_data"],
        "disable_mutation_types": NOT_PLANTED,
        "pytest_add_cli_args_test_selection": tests,
        "pytest_add_cli_args": ["-k", IN_PROCESS],
        "timeout_multiplier": 3,
        "use_git_change_detection": False,
    }
    table = "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    (folder / "pyproject.toml").write_text(f"{project}\n[tool.mutmut]\n{table}", "utf-8")
    return folder


def main() -> None:
    for area in sys.argv[1:] or AREAS:
        folder, mutmut = copy_for(area), [sys.executable, "-m", "mutmut"]
        with (folder / "log.txt").open("w") as log:
            subprocess.run([*mutmut, "run"], cwd=folder, stdout=log, check=True)
        listed = subprocess.check_output([*mutmut, "results", "--all=1"], cwd=folder, text=True)
        fates = dict(line.strip().split(": ") for line in listed.splitlines() if ": " in line)
        unnoticed = [name for name, fate in fates.items() if fate in ("survived", "no tests")]
        with folder.with_suffix(".txt").open("w") as changes:
            show = [sys.executable, "-c", SHOW, *unnoticed]
            subprocess.run(show, cwd=folder, stdout=changes, check=True)
        counts = ", ".join(f"{count} {fate}" for fate, count in Counter(fates.values()).items())
        print(f"{area}: {len(fates)} planted, {counts}", flush=True)


if __name__ == "__main__":
    main()
