"""Gathering a command's flags into the values that the library takes."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from skinseg.effects.output_types import OUTPUT_TYPES

if TYPE_CHECKING:
    from skinseg.images.render import CleanUp
    from skinseg.inference.engine import ModelOptions

_Options = TypeVar("_Options", bound=NamedTuple)


def gathered(kind: type[_Options], flags: dict[str, Any], **others: Any) -> _Options:
    """Return a `kind` whose fields are `others`, or else the flags of the same names."""
    values = flags | others
    return kind._make(values[name] for name in kind._fields)


def model_options(flags: dict[str, Any]) -> "ModelOptions":
    from skinseg.inference.engine import ModelOptions

    return gathered(ModelOptions, flags, refine=not flags.get("no_refine"))


def clean_up(flags: dict[str, Any]) -> "CleanUp":
    """Return the values of `options.clean_up` as one object, if the output type can take them."""
    from skinseg.images.render import CleanUp

    sizes = {name: flags[name] for name in ("min_area", "fill_holes", "grow", "feather")}
    if not OUTPUT_TYPES[kind := flags["output_type"]].from_mask and any(sizes.values()):
        raise click.UsageError(f"Clean-up options apply to masks, not to --output-type {kind}.")
    return CleanUp(**sizes)
