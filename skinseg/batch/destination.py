"""What `-o` means: one file, standard output, or a folder."""

import os
import sys
from collections.abc import Sequence

from skinseg import outputs
from skinseg.batch.naming import Naming
from skinseg.errors import WrongCallError
from skinseg.images.files import has_clip_suffix, has_media_suffix
from skinseg.images.patterns import is_pattern

STANDARD_STREAM = "-"


def single_output(inputs: Sequence[str], output: str | None, naming: Naming) -> str | None:
    """Return the one file or stream to write, or None if outputs are named after their photos."""
    piped = STANDARD_STREAM in inputs
    if piped and len(inputs) > 1:
        raise WrongCallError("Standard input (-) must be the only INPUT.")
    if piped:
        output = output or STANDARD_STREAM
    if output is None:
        return None
    if output != STANDARD_STREAM and (os.path.isdir(output) or not has_media_suffix(output)):
        if os.path.lexists(output) and not os.path.isdir(output):
            raise WrongCallError(f"{output} is a file. Give -o a folder, or a name ending in .png.")
        if not piped:
            return None
        output = os.path.join(output, "stdin" + naming.usual_suffix)
        outputs.check_not_inputs([output], ["/dev/stdin"])
        return output
    if len(inputs) > 1 or os.path.isdir(inputs[0]) or is_pattern(inputs[0]):
        raise WrongCallError(
            f"-o {output} looks like one file, which can take one photo only. Give -o a folder, "
            "with a / at its end if it has such a name."
        )
    if output == STANDARD_STREAM and naming.takes_clips and has_clip_suffix(inputs[0]):
        raise WrongCallError("A clip cannot go to standard output. Give -o a file or a folder.")
    if output != STANDARD_STREAM:
        _check_file(output, "/dev/stdin" if piped else inputs[0], naming)
    elif sys.stdout.isatty():
        raise WrongCallError("Standard output is a terminal. Redirect it, or add -o FILE.")
    return output


def _check_file(output: str, source: str, naming: Naming) -> None:
    outputs.check_not_inputs([output], [source])
    *others, last = suffixes = naming.allowed_suffixes(source)
    if not output.lower().endswith(suffixes):
        listed = f"{', '.join(others)} or {last}" if others else last
        raise WrongCallError(
            f"{output}: skinseg cannot write this output in that format. End the name in "
            f"{listed}, or in / for a folder."
        )
    # Most likely a slip, such as a forgotten folder in `-o *.png`.
    if os.path.isfile(output) and not naming.may_replace(output):
        raise WrongCallError(
            f"{output} is not this command's own output. Choose another name, or delete it."
        )
