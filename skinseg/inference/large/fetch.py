"""Downloading one public file into memory, with no header that says anything of the user."""

import http.client
import itertools
import ssl
import time
import urllib.error
import urllib.request

import certifi
from tqdm import tqdm

_WAITS = (1, 2, 4, 8, 16)  # seconds before each further try
_LONGEST_WAIT, _TIMEOUT = 60, 30  # seconds
_PASSING = (408, 429, 500, 502, 503, 504)
_BLOCK = 1 << 20


class FetchError(Exception):
    """Its message is the cause, in a few words."""


def fetch(url: str) -> bytes:
    """Return the file. A busy server or a broken connection is tried again, and no network not."""
    for tries in itertools.count():
        asked_to_wait = ""
        try:
            return _body(url)
        except urllib.error.HTTPError as error:
            with error:
                cause, passing = f"HTTP {error.code} {error.reason}", error.code in _PASSING
                asked_to_wait = error.headers.get("Retry-After", "")
        except urllib.error.URLError as error:
            cause, passing = str(error.reason), isinstance(error.reason, ConnectionResetError)
        except (OSError, http.client.HTTPException):
            cause, passing = "the connection broke off", True
        except ValueError as error:
            cause, passing = str(error), False
        if not passing or tries == len(_WAITS):
            break
        wait = int(asked_to_wait) if asked_to_wait.isdecimal() else _WAITS[tries]
        time.sleep(min(wait, _LONGEST_WAIT))
    raise FetchError(cause)


def _body(url: str) -> bytes:
    trusted = ssl.create_default_context()
    trusted.load_verify_locations(certifi.where())  # Python for macOS comes with no certificates
    request, blocks = urllib.request.Request(url, headers={"User-Agent": "skinseg"}), []
    with (
        urllib.request.urlopen(request, timeout=_TIMEOUT, context=trusted) as response,
        tqdm(total=response.length, unit="B", unit_scale=True, leave=False, disable=None) as bar,
    ):
        while block := response.read(_BLOCK):
            blocks.append(block)
            bar.update(len(block))
        if response.length:
            raise http.client.IncompleteRead(b"", response.length)
    return b"".join(blocks)
