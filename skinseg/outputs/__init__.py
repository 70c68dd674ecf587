"""The one way to write a file, and the one rule on what it may replace.

1. A command never replaces its own input: it calls `check` before it starts. The one
   exception is a model saved over the one that it came from, which `keep_copies` keeps.
2. Our own unchanged output is replaced. It is known by its seal: a hash of itself that it carries.
3. Anything else is first moved to a backup name that later runs ignore, with a warning.

A file under its final name is always whole. `write` takes bytes, and `writing` gives a temporary
file for results that do not fit in memory.
"""

from skinseg.outputs.backups import is_backup, move_aside
from skinseg.outputs.checks import check, check_not_inputs, identity
from skinseg.outputs.partial import remove_abandoned
from skinseg.outputs.seals import (
    Origin,
    Purpose,
    Seal,
    is_accepted,
    is_draft,
    is_unchanged,
    origin_of,
    purpose_of,
    sealed,
    short_hash,
)
from skinseg.outputs.writer import keep_copies, overwrite, write, writing

__all__ = [
    "Origin",
    "Purpose",
    "Seal",
    "check",
    "check_not_inputs",
    "identity",
    "is_accepted",
    "is_backup",
    "is_draft",
    "is_unchanged",
    "keep_copies",
    "move_aside",
    "origin_of",
    "overwrite",
    "purpose_of",
    "remove_abandoned",
    "sealed",
    "short_hash",
    "write",
    "writing",
]
