"""A user's program from the release with model format 3. It must run unchanged, in an empty folder.

It uses what that release added. Its arguments are a portrait, a folder of four labelled photos,
and a model file of that release.
"""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import skinseg

photo, dataset, model = map(Path, sys.argv[1:])
shutil.copy(photo, "a.jpg")
shutil.copy(model, "old.json")


def command(line):
    return subprocess.check_output([sys.executable, "-m", "skinseg", *shlex.split(line)])


rgb = np.array(Image.open(photo))
detector = skinseg.Detector("old.json")
parts, mask = detector.parts(rgb), detector.mask(rgb)
assert np.array_equal((parts >= 1) & (parts <= 3), mask)
assert np.array_equal(skinseg.Detector("old.json", part="face").mask(rgb), parts == 1)
assert detector.matte(rgb[..., ::-1], bgr=True).max() == 1
hidden = skinseg.redact(rgb, "fill", model="old.json", part=["face"], gamma=1, detail="low")
assert not hidden[parts == 1].any()

command("detect a.jpg --output-type matte --part face --invert --orientation stored -o matte.tif")
assert np.array(Image.open("matte.tif")).max() == 65535
command("detect a.jpg -o masks/ --model old.json")
command("detect a.jpg --from-masks masks --output-type cutout")
assert np.array_equal(np.array(Image.open("a.cutout.png"))[..., 3] > 0, mask)
report = json.loads(command("redact a.jpg --from-masks masks --style pixelate -j 1 --json"))
assert report["output"] == "a.redacted.jpg"
assert mask.mean() < report["covered_share"] < 1
assert json.loads(command("redact a.jpg --skip-existing --json"))["skipped"]

for number in (1, 2):
    cv2.imwrite(f"shot.{number}.png", rgb[..., ::-1])
command("video shot.1.png --frame-rate 24 --container mov --trace t.csv --region 0,0,90,90")
assert len(Path("t.csv").read_text().splitlines()) == 3
assert json.loads(command("redact shot.mask.mov -o hidden.mp4 --json"))["frames"] == 2
