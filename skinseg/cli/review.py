"""skinseg review"""

import functools
import threading
from pathlib import Path

import click

from skinseg.cli import evaluate, options
from skinseg.cli.messages import with_flags
from skinseg.errors import missing_extra


@click.command("review")
@click.argument("folder", type=options.PATH)
@click.option("--redact", is_flag=True, help="Check redactions, and not masks.")
@click.option("--masks", type=options.PATH, help="The folder of masks, if not FOLDER/masks.")
@options.model
@click.option("--invert-masks", is_flag=True, help="Black is skin, in old masks and new.")
@click.option(
    "--mask-label", metavar="CLASS", multiple=True, help="The class of skin in existing labels."
)
@options.max_megapixels
@click.option(
    "--port",
    type=options.Integer(0, 65535),
    default=0,
    help="0 takes the port that this folder had before, or any free one.",
)
@click.option(
    "--new-address", is_flag=True, help="Forget this folder's address, and make a new one."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(
    folder: Path,
    redact: bool,
    masks: Path | None,
    model: Path | None,
    invert_masks: bool,
    mask_label: tuple[str, ...],
    max_megapixels: float,
    port: int,
    new_address: bool,
    no_browser: bool,
) -> None:
    """Correct masks or check redactions in your browser, and fit a model to the masks.

    Accepted masks are saved where evaluate and tune find them. Only this machine can reach the
    page, and only by the address that is printed.
    """
    try:
        import starlette  # noqa: F401
        import uvicorn  # noqa: F401
    except ImportError as error:
        raise missing_extra("The review page", "review") from error
    from skinseg.datasets.masks import MaskStyle
    from skinseg.review.folder import open_folder
    from skinseg.review.server import serve
    from skinseg.review.session import Session

    found = open_folder(folder, masks, MaskStyle(invert_masks, mask_label), max_megapixels)
    session = Session(found, model, redact)
    reword = functools.partial(with_flags, command=evaluate.command)  # it has every dataset flag

    def announce(address: str, notes: list[str]) -> None:
        click.echo(address)
        for note in notes:
            click.echo(f"Note: {reword(note)}", err=True)
        place = f"in {found.masks}" if found.masks else "beside their photos"
        saved = f"Accepted masks are saved {place}"
        if redact:
            saved = f"Your choices are saved in {session.redactions.path}"
        click.echo(f"{saved}. Ctrl-C stops the page.", err=True)
        if not no_browser:
            import webbrowser

            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(session, port, new_address=new_address, announce=announce, reword=reword)
    if not redact:
        click.echo(
            f"\n{len(found.reviewed()):,} of {len(found.entries):,} photos reviewed.", err=True
        )
