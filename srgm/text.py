"""Making outside text safe to store and to print."""

import re

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def storable(text: str) -> str:
    """The text with NUL and lone surrogates replaced, since PostgreSQL refuses both."""
    return _UNSTORABLE.sub("\ufffd", text)


def printable(text: str) -> str:
    """The text on one line, without the control characters that would steer a terminal or break XML."""
    return _CONTROL.sub(" ", text)
