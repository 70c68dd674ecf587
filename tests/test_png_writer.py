import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from skinseg.outputs.png import encode_png


@given(st.integers(1, 300), st.integers(1, 300), st.floats(0, 1))
def test_pillow_reads_a_mask_back(height, width, share):
    mask = (np.random.default_rng(0).random((height, width)) < share) * np.uint8(255)
    data = encode_png(mask, flat=True)
    Image.open(io.BytesIO(data)).verify()  # the checksums
    image = Image.open(io.BytesIO(data))
    assert image.mode == "L"
    np.testing.assert_array_equal(image, mask)
