"""The bounded numbers that several kinds of input share."""

from typing import Annotated

from pydantic import Field

MAX_DEFECTS = 1e9
"""The most defects that a part of a design may state."""

Share = Annotated[float, Field(ge=0, le=1)]
Defects = Annotated[float, Field(ge=0, le=MAX_DEFECTS)]
