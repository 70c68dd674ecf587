"""What the package takes as a path."""

import os
from typing import TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]
