#!/usr/bin/env bash
# Run the quick tests at the lowest versions that pyproject.toml allows. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."
venv=${SKINSEG_LOWEST_VENV:-$PWD/build/lowest}
[ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
"$venv/bin/python" - > "$venv/constraints.txt" <<'PYTHON'
import re, tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
del project["optional-dependencies"]["gpu"]  # not installed here, and it needs a later runtime
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in group:
        if bound := re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", requirement):
            print(f"{bound[1]}=={bound[2]}")
PYTHON
"$venv/bin/python" -m pip install --quiet --constraint "$venv/constraints.txt" --editable ".[test]"
# Two versions of Numba would overwrite each other's cache beside the source.
export NUMBA_CACHE_DIR="$venv/numba-cache" PATH="$venv/bin:$PATH"
python -m pytest -m "not slow" "$@"
