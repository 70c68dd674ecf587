"""The errors and the warning that skinseg raises about its input."""


class SkinsegError(ValueError):
    """Bad input. The message names the file, the cause and the remedy."""


class WrongCallError(SkinsegError):
    """The arguments cannot work together, whatever the files hold. Commands exit with status 2."""


class SkinsegWarning(UserWarning):
    """The work went on, but its result may not be what was meant."""


def missing_extra(purpose: str, extra: str) -> SkinsegError:
    return SkinsegError(
        f"{purpose} needs the '{extra}' extra. "
        f'In a checkout of skinseg, run: pip install ".[{extra}]"'
    )
