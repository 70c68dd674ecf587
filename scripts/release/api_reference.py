"""Write docs/api.md from the docstrings of the public names. A test checks that it is current."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import skinseg
import skinseg.density
from skinseg._lazy import lazy

PAGE = Path(__file__).resolve().parents[2] / "docs" / "api.md"
_INTRODUCTION = """# Python reference

Every public name, with its docstring. For examples, see [masking](detect.md#python),
[redaction](redact.md#python), [training](python.md) and [densities](density.md).

<!-- Made by `python -m scripts.release.api_reference`. Edit the docstrings, not this page. -->"""


def signature(name: str, value: Any) -> str:
    """Return how it is called, without types. Results and errors are not called by users."""
    if inspect.isclass(value) and (
        issubclass(value, Exception | skinseg.Analysis) or hasattr(value, "__dataclass_fields__")
    ):
        return ""
    parameters = inspect.signature(value).parameters.values()
    plain = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    call = textwrap.fill(f"{name}{inspect.Signature(plain)}", 96, subsequent_indent="    ")
    return f"```text\n{call}\n```"


def as_markdown(docstring: str) -> Iterator[str]:
    """Yield its paragraphs. NumPy's sections, such as Parameters, become lists."""
    for paragraph in docstring.split("\n\n"):
        if not (section := re.fullmatch(r"(\w+)\n-+\n(.*)", paragraph, re.DOTALL)):
            yield paragraph
            continue
        entries = []
        for entry in re.split(r"\n(?=\S)", section[2]):
            head, *lines = entry.splitlines()
            names, _, kind = head.partition(" : ")
            start = f"- `{names}`" + (f": {kind}" if kind else "") + "." * bool(lines)
            entries.append("\n  ".join([start, *map(str.strip, lines)]))
        yield f"**{section[1]}**"
        yield "\n".join(entries)


def describe(name: str, value: Any, described: dict[Any, str]) -> Iterator[str]:
    """Yield the blocks for one name and its methods. `described` has those that came before."""
    if not (docstring := inspect.cleandoc(value.__doc__ or "")):
        raise ValueError(f"{name} is public, so it needs a docstring.")
    described[value] = name
    yield f"{'####' if '.' in name else '###'} `{name}`"
    yield signature(name, value)
    yield from as_markdown(docstring)
    results = (item for item in vars(value).items() if isinstance(item[1], lazy))
    yield "\n".join(f"- `{key}`: {one.__doc__}" for key, one in results if key[0] != "_")
    members = inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []
    methods = {key: method for key, method in members if not key.startswith("_")}
    if shared := [f"`{described[one]}`" for one in methods.values() if one in described]:
        yield textwrap.fill(f"It shares the methods {', '.join(shared)}.", 100)
    for key, method in methods.items():
        if method not in described:
            yield from describe(f"{name}.{key}", method, described)


def reference() -> str:
    blocks, described = [_INTRODUCTION], dict[Any, str]()
    for module in (skinseg, skinseg.density):
        blocks.append(f"## `{module.__name__}`")
        names = {name: getattr(module, name) for name in vars(module)["__all__"]}
        for name in sorted(names, key=str.lower):
            if names[name] in described:
                blocks.append(f"### `{name}`\n\nThe same as `skinseg.{name}`.")
            else:
                blocks += describe(name, names[name], described)
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
