"""All the constants of the release model together."""

from typing import NamedTuple

from srgm.forecasting.escapes.model import ProductConstants, ReleaseConstants
from srgm.forecasting.escapes.shares import ShareConstants


class ModelConstants(NamedTuple):
    """One set of constants. The defaults are the values that fitting starts from."""

    product: ProductConstants = ProductConstants()
    release: ReleaseConstants = ReleaseConstants()
    share: ShareConstants = ShareConstants()
