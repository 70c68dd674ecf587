#!/usr/bin/env bash
# Install a built wheel outside the checkout, and mask a photo with each model: the default with no
# usable home and no network, and the large one from an empty cache.
# The dependencies come from the active environment.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
python -m pip wheel --quiet --no-deps --wheel-dir "$work" "$project"
python -m pip install --quiet --no-deps --target "$work/site" "$work"/*.whl
test -f "$work/site/skinseg/py.typed"
diff -r "$project/skinseg/review/static" "$work/site/skinseg/review/static"
chmod -R a-w "$work/site"
cp "$project/sample_images/astronaut.jpg" "$work/photo.jpg"
cd "$work"
export PYTHONPATH="$work/site" HOME=/dev/null XDG_CACHE_HOME=/dev/null
python -m skinseg info | grep -F "/site/skinseg/models/default.json"
for flag in --json --no-refine; do
  python -X importtime -m skinseg detect photo.jpg "$flag" 2> imports.txt
  # Building a table or compiling anything would load Numba.
  if grep -E '\| +(numba|llvmlite|scipy|matplotlib|dask|torch)$' imports.txt; then exit 1; fi
  rm photo.mask.png
done
python - <<'PYTHON'
import sys
sys.addaudithook(lambda event, _: event.startswith("socket.") and sys.exit(f"It used {event}."))
import skinseg
assert 0.02 < skinseg.detect("photo.jpg").mean() < 0.06
analysis = skinseg.Detector().analyse("photo.jpg")
x, y, width, height = analysis.faces[0].box
assert analysis.people[y : y + height, x : x + width].any()
assert not skinseg.redact("photo.jpg", "fill", part="face")[y : y + height, x : x + width].any()
PYTHON
HF_HOME="$work/hub" python -m skinseg detect photo.jpg --model large --json
test -n "$(find "$work/hub" -name model.safetensors)"
echo "The wheel works."
