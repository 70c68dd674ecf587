# Sourced: makes .venv in the checkout, installs skinseg with the extras in $1, and activates it.
# It also writes the sample photo that comes from scikit-image.
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
[ -x .venv/bin/python ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/python -m pip install --quiet --prefer-binary --editable ".${1:+[$1]}"
export PATH="$PWD/.venv/bin:$PATH"
python -m scripts.release.astronaut
