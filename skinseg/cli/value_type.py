"""The base of our own option types."""

from typing import TYPE_CHECKING, Any, TypeAlias

import click

# Older releases of click cannot subscript ParamType, and mypy demands it of the newer ones.
if TYPE_CHECKING:
    ValueType: TypeAlias = click.ParamType[Any]
else:
    ValueType = click.ParamType
