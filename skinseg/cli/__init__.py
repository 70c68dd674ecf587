"""The `skinseg` command. Commands import the library when they run, so `--help` is instant."""

import atexit
import gc
import logging
import os
import warnings
from typing import Any

import click

from skinseg import __version__
from skinseg.cli import detect, evaluate, info, plot, train, train_refiner, tune
from skinseg.errors import SkinsegError, WrongCallError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        said = set()

        def show(message: object, *_: Any, **__: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                click.echo(f"Warning: {message}", err=True)

        logger, handler = logging.getLogger("skinseg"), logging.StreamHandler()
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = show
                return super().invoke(ctx)
        except WrongCallError as error:
            raise click.UsageError(str(error)) from error
        except SkinsegError as error:
            raise click.ClickException(str(error)) from error
        except KeyboardInterrupt:
            click.echo("\nInterrupted. Every file that was written is whole.", err=True)
            ctx.exit(130)
        finally:
            logger.removeHandler(handler)


@click.group(
    cls=_Commands,
    commands=[part.command for part in (detect, evaluate, info, plot, train, train_refiner, tune)],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="skinseg")
def cli() -> None:
    """Masks of the human skin in photos. Start with: skinseg detect photo.jpg"""


def main() -> None:
    # skinseg keeps the cores busy itself, and reports bad files in its own words.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # and collecting them at exit is wasted time
    cli(prog_name="skinseg")
