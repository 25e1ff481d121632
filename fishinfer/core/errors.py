"""The error and the warning that users see."""

import warnings


class FishinferError(ValueError):
    """Input that cannot be used. The message is one line: the file, the cause, then the fix."""


class FishinferWarning(UserWarning):
    """Something the user should know, although the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, FishinferWarning, stacklevel=3)
