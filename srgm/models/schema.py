"""The base class of the dataclasses that the API returns."""

from typing import ClassVar


class Described:
    """Makes pydantic take each field's docstring as its description in the API, without importing pydantic here."""

    __pydantic_config__: ClassVar = {"use_attribute_docstrings": True}
