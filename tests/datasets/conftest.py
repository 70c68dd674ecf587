import json
import warnings

import pytest
from helpers import save, scene

from skinseg.datasets.opening import open_dataset
from skinseg.training.survey import survey


@pytest.fixture
def write(tmp_path):
    """Write files from a dictionary: text, JSON, a picture, or None for a 64×48 photo."""

    def write_files(files):
        for name, content in files.items():
            (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str | dict | list):
                text = content if isinstance(content, str) else json.dumps(content)
                path.write_text(text, encoding="utf-8")
            else:
                save(path, scene(0)[0] if content is None else content)
        return tmp_path

    return write_files


@pytest.fixture(scope="session")
def read():
    """Each photo's skin by its name. Exactly the warnings that contain `warns` must be given."""

    def read_all(root, warns=(), **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.filterwarnings("ignore", ".*look inverted")  # the shapes are not the scene's
            found = survey(open_dataset(root, **options), lambda *of: of[2], both_classes=False)
        said = [str(warning.message) for warning in caught]
        assert len(said) == len(warns), said
        assert all(part in message for part, message in zip(warns, said, strict=True)), said
        return {pair.name: skin for pair, skin in found.items()}

    return read_all
