import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skinseg import SkinsegError

PLACES = {
    "skin": np.s_[2:16, 4:28],
    "nose": np.s_[8:12, 14:18],
    "l_eye": np.s_[5:7, 4:12],
    "neck": np.s_[16:22, 4:28],
    "cloth": np.s_[20:24, :],
}


def parts(shape=(24, 32)):
    files = {}
    for name, place in PLACES.items():
        picture = np.zeros((*shape, 3), np.uint8)
        picture[place] = 255
        files[f"CelebAMask-HQ-mask-anno/0/00010_{name}.png"] = picture
    return files


def painted(*steps):
    mask = np.zeros((24, 32), bool)
    for name, value in steps:
        mask[PLACES[name]] = value
    return mask.repeat(2, 0).repeat(2, 1)


def test_parts_are_joined_and_enlarged_to_the_photo(write, read):
    root = write(parts() | {"CelebA-HQ-img/10.jpg": None, "CelebAMask-HQ-pose-anno.txt": "1\nYaw"})
    whole = painted(("skin", True), ("neck", True), ("l_eye", False), ("cloth", False))
    assert_array_equal(read(root)["10.jpg"], whole)
    chosen = painted(("skin", True), ("nose", False), ("l_eye", False))
    assert_array_equal(read(root, mask_label="skin")["10.jpg"], chosen)


def test_a_lone_numbered_skin_mask_is_a_plain_mask(write, read):
    skin = painted(("neck", True))
    assert_array_equal(
        read(write({"7.jpg": None, "7_skin.png": ~skin}), invert_masks=True)["7.jpg"], skin
    )


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (parts() | {"img/11.jpg": None}, "CelebAMask-HQ's masks of parts, but no photo"),
        (parts((32, 32)) | {"img/10.jpg": None}, "not the shape of its photo"),
        (
            parts() | {"img/10.jpg": None, "CelebAMask-HQ-mask-anno/0/00010_hair.png": "cut"},
            "00010_hair.png is damaged",
        ),
    ],
)
def test_refusals(write, read, files, cause):
    with pytest.raises(SkinsegError, match=cause):
        read(write(files))


def test_the_neck_is_painted_over_hair_and_necklaces(write, read):
    files = parts()
    for name in ("hair", "neck_l"):
        files[f"CelebAMask-HQ-mask-anno/0/00010_{name}.png"] = files[
            "CelebAMask-HQ-mask-anno/0/00010_neck.png"
        ]
    assert read(write(files | {"img/10.jpg": None}))["10.jpg"][34, 20]
