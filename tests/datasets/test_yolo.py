import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skinseg import SkinsegError

BOX = "0.125 0.25 0.5 0.25 0.5 0.75 0.125 0.75"  # on a photo of 64×48
SKIN = np.zeros((48, 64), bool)
SKIN[12:37, 8:33] = True
LINES = f"0 0.9 0.9 1 0.9 1 1\n1 {BOX}\n"
NAMES = "names: [no, Skin]"


@pytest.mark.parametrize(
    ("photo", "label", "names", "text", "start"),
    [
        ("train/images", "train/labels", "data.yaml", NAMES, ""),
        ("train/images", "train/labels", "data.yaml", NAMES, "train"),
        ("train/images", "train/labels", "data.yaml", NAMES, "data.yaml"),
        ("images/val", "labels/val", "hands.yml", "names:\n  1: skin\n  0: wall", ""),
        ("images", "labels", "classes.txt", "wall\nskin\n", ""),
        ("obj_train_data", "obj_train_data", "obj.names", "wall\nskin\n", ""),
    ],
)
def test_layouts(write, read, photo, label, names, text, start):
    files = {f"{photo}/a.rf.1.jpg": None, f"{label}/a.rf.1.txt": LINES, names: text}
    root = write(files | {"README.txt": "1 set", "train.txt": f"{photo}/a.rf.1.jpg"})
    assert_array_equal(read(root / start)["a.rf.1.jpg"], SKIN)


def test_namesakes_in_two_subsets(write, read):
    files = {"images/train/a.jpg": None, "images/val/a.jpg": None, "data.yaml": NAMES}
    found = read(write(files | {"labels/train/a.txt": LINES, "labels/val/a.txt": f"0 {BOX}"}))
    assert_array_equal([found["train/a.jpg"], found["val/a.jpg"]], [SKIN, SKIN & False])


def test_classes_without_names(write, read):
    files = {"images/a.jpg": None, "labels/a.txt": f"3 {BOX}"}
    assert_array_equal(read(write(files))["a.jpg"], SKIN)
    root = write({"labels/a.txt": LINES})
    with pytest.raises(SkinsegError, match="The classes are: 0, 1"):
        read(root)
    assert_array_equal(read(root, mask_label=1)["a.jpg"], SKIN)


def test_backgrounds_are_counted_and_a_faulty_file_is_not_one(write, read):
    photos = dict.fromkeys(f"images/{name}.jpg" for name in "abcd")
    labels = {"labels/a.txt": LINES, "labels/b.txt": "", "labels/d.txt": f"7 {BOX}"}
    root = write(photos | labels | {"data.yaml": NAMES})
    warns = ["has class 7, which", "d.jpg: no mask", "2 of 3 photos have no shape"]
    found = read(root, warns, skip_unusable=True)
    assert {name: skin.any() for name, skin in found.items()} == {
        "a.jpg": True,
        "b.jpg": False,
        "c.jpg": False,
    }


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"labels/a.txt": "1 0.5 0.5 0.2 0.2\n0 0.1 0.1 0.1 0.1"}, "boxes alone"),
        ({"labels/a.txt": f"{LINES}1 0.5 0.5 0.2 0.2"}, "line 3 is a box"),
        ({"labels/a.txt": "1 8 12 32 12 32 36"}, "between 0 and 1"),
        ({"labels/a.txt": f"1 {BOX} 0.9"}, "pairs of x and y"),
        ({"labels/a.txt": f"1 {BOX.replace('.', ',')}"}, "plain numbers"),
        ({"labels/a.txt": f"skin {BOX}"}, "YOLO class on line 1"),
        ({"labels/a.txt": f"1 {BOX}\n" * 10_001}, "over 10,000 shapes"),
        ({"data.yaml": f"{NAMES}\nkpt_shape: [2, 2]"}, "poses"),
        ({"data.yaml": "train: images"}, "does not list the classes"),
        ({"data.yaml": "names: [[a], skin]"}, "must list the names"),
        ({"data.yaml": "names: " + "[" * 2000}, "nested too deeply"),
        ({"data.yaml": "#" * 1_000_001}, "over the limit"),
    ],
)
def test_refusals(write, read, files, cause):
    root = write({"images/a.jpg": None, "labels/a.txt": LINES, "data.yaml": NAMES} | files)
    with pytest.raises(SkinsegError, match=cause):
        read(root)


def test_the_paths_in_data_yaml_are_not_followed(write, read, tmp_path):
    yaml = f"path: {tmp_path}\ntrain: ../other/images\n{NAMES}"
    root = write({"other/images/a.jpg": None, "set/labels/a.txt": LINES, "set/data.yaml": yaml})
    with pytest.raises(SkinsegError, match=r"YOLO labels, but no photo.*with the images"):
        read(root / "set")
    assert_array_equal(read(root / "set", images=root / "other/images")["a.jpg"], SKIN)


def test_captions_are_not_labels(write, read):
    root = write({"a.jpg": None, "a.txt": "2 people on a beach", "a_mask.png": SKIN})
    assert_array_equal(read(root)["a.jpg"], SKIN)


def test_data_yaml_is_found_above_a_subset_of_any_name_and_outranks_a_list(write, read):
    files = {"day 1/images/a.jpg": None, "day 1/labels/a.txt": f"0 {BOX}", "data.yaml": NAMES}
    files |= {"day 1/images/b.jpg": None, "day 1/labels/b.txt": f"1 {BOX}"}
    found = read(write(files | {"day 1/labels/classes.txt": "skin\nshirt"}))
    assert_array_equal([mask for _, mask in sorted(found.items())], [SKIN & False, SKIN])
