"""Names of releases and components that people would take for the same."""

import re
import unicodedata

from srgm.release.versions import feature_of

_DECORATION = re.compile(r"^(?:(?:releases?|rel|version)[-_/ ]?)?v?(?=\d)|(?:\.0)+$|[-_\s]")


def loose_name(name: str) -> str:
    """The same for 2, v2.0, 2.0.1 and Release 2.0-rc1, and for Check out and check-out."""
    folded = unicodedata.normalize("NFKC", name).casefold().strip()
    return _DECORATION.sub("", feature_of(folded) or folded)
