#!/usr/bin/env bash
# Install into .venv and run the tests on all cores. Arguments go to pytest: -n 0 keeps to one.
set -euo pipefail
source "$(dirname "$0")/release/environment.sh" "${SKINSEG_EXTRAS:-test}"
# Under PYTHONDONTWRITEBYTECODE, each command that a test starts would compile the package again.
python -m compileall -q skinseg
python -m pytest --numprocesses logical --dist loadfile "$@"
