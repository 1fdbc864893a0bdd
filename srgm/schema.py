"""The bases of everything srgm reads and writes as JSON."""

import pkgutil
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from srgm.errors import InputError
from srgm.messages import Message, by_surface, quantity
from srgm.text import printable

# What a form says for each of pydantic's faults, whose own words are for programmers.
_ON_A_FORM = {
    "missing": "Fill this in.",
    "greater_than": "Give a number above {limit}.",
    "greater_than_equal": "Give {limit} or more.",
    "less_than": "Give a number below {limit}.",
    "less_than_equal": "Give {limit} or less.",
    "string_too_short": "Give {min_length} or more characters.",
    "string_too_long": "Give at most {max_length} characters.",
    "string_pattern_mismatch": "This has characters that cannot be used here.",
    "literal_error": "Choose one of the options.",
    "enum": "Choose one of the options.",
    "too_short": "Give at least {min_length}.",
    "too_long": "Give at most {max_length}.",
    "finite_number": "Give a number.",
}
_ON_A_FORM_BY_TYPE = {
    "int": "Give a whole number.",
    "float": "Give a number, such as 2.5.",
    "date": "Give a date, such as 2026-03-01.",
    "datetime": "Give a date, such as 2026-03-01.",
    "url": "Give a whole address, such as https://example.com.",
}
_TINY = 1e-6


class Document(BaseModel):
    """An immutable result. NaN and infinity are refused, so none reaches JSON."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)

    def _repr_html_(self) -> str | None:
        """For Jupyter. The templates are looked up by name, since they stand above every document."""
        html: str | None = pkgutil.resolve_name("srgm.report.documents:notebook_html")(self)
        return html


class Setting(Document):
    """Something a user writes. A misspelt key is refused, since ignoring it would silently change the answer."""

    # FastAPI warns about a request body whose schema is built late.
    model_config = ConfigDict(extra="forbid", defer_build=False)

    @classmethod
    def of(cls, values: Any) -> Self:
        """Build one from parsed JSON or TOML. Raises InputError, naming the field at fault."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            # A misspelt key also shows as a missing one, and the misspelling is the cause.
            problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
            field = printable(".".join(str(part) for part in problem["loc"]))
            raise InputError(fault_at(field, problem), field=field or None) from None

    def stated(self, *fields: str) -> list[str]:
        """Those of the fields that have a value."""
        return [field for field in fields if getattr(self, field) is not None]


def fault_at(field: str, fault: Mapping[str, Any], noun: str = "key") -> Message:
    """One of pydantic's faults as a message that starts with the field, if there is one."""
    cure = cure_for(field, fault, noun)
    return Message(cure.code, "`{field}`: {cure}", field=field, cure=cure) if field else cure


def cure_for(field: str, fault: Mapping[str, Any], noun: str = "key") -> Message:
    """What to do about one of pydantic's faults. The input is left out, since it can be a secret."""
    kind, context = fault["type"], fault.get("ctx", {})
    code = kind.replace("_", "-")
    if kind == "extra_forbidden":
        return Message("unknown-field", "There is no such {noun}. Check its spelling.", noun=noun)
    if kind == "value_error":
        raised = next(iter(getattr(context.get("error"), "args", ())), fault["msg"])
        if isinstance(raised, Message):
            return raised
        return Message("invalid", "{cure}.", cure=printable(str(raised)).rstrip("."))
    own = printable(fault["msg"]).rstrip(".") + "."
    template = _ON_A_FORM.get(kind) or _ON_A_FORM_BY_TYPE.get(kind.partition("_")[0])
    if template is None:
        return Message(code, "{cure}", cure=own)
    limit = next((context[key] for key in ("gt", "ge", "lt", "le") if key in context), None)
    if not isinstance(limit, int | float):
        lengths = {key: context[key] for key in ("min_length", "max_length") if key in context}
        on_form = Message(code, template, limit=str(limit), **lengths)
    elif 0 < limit < _TINY:
        # Such a limit only keeps zero out, and nobody is helped by its digits.
        return Message(code, "Give a number above {limit}.", limit=quantity(field, 0))
    else:
        on_form = Message(code, template, limit=quantity(field, limit))
    return Message(code, "{cure}", cure=by_surface(own, page=on_form))
