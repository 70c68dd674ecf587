"""Gathering a command's flags into the values that the library takes."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from skinseg.effects.output_types import OUTPUT_TYPES

if TYPE_CHECKING:
    from skinseg.batch.task import BatchOptions
    from skinseg.images.render import CleanUp
    from skinseg.inference.engine import ModelOptions

_Options = TypeVar("_Options", bound=NamedTuple)


def gathered(kind: type[_Options], flags: dict[str, Any], **others: Any) -> _Options:
    """Return a `kind` whose fields are `others`, or else the flags of the same names."""
    values = flags | others
    return kind._make(values[name] for name in kind._fields)


def batch_options(flags: dict[str, Any]) -> "BatchOptions":
    from skinseg import outputs
    from skinseg.batch.lists import listed_inputs
    from skinseg.batch.task import BatchOptions

    inputs = list(flags["inputs"])
    if (source := flags["files_from"]) is not None:
        outputs.check_not_inputs(map(flags.get, ("output", "coco", "trace")), [source])
        inputs += listed_inputs(source)
    if not inputs:
        raise click.UsageError("Missing argument 'INPUT...'. Name a file, or use --files-from.")
    return gathered(BatchOptions, flags, inputs=inputs)


def model_options(flags: dict[str, Any]) -> "ModelOptions":
    from skinseg.inference.engine import ModelOptions

    return gathered(ModelOptions, flags, refine=not flags.get("no_refine"))


def clean_up(flags: dict[str, Any]) -> "CleanUp":
    """Return the values of `options.clean_up` as one object, if an output type can take them."""
    from skinseg.images.render import CleanUp

    sizes = {name: flags[name] for name in ("min_area", "fill_holes", "grow", "feather")}
    kinds = (kind := flags["output_type"], *flags.get("also", ()))
    if any(sizes.values()) and not any(OUTPUT_TYPES[one].from_mask for one in kinds):
        raise click.UsageError(f"Clean-up options apply to masks, not to --output-type {kind}.")
    return CleanUp(**sizes)
