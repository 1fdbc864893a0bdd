"""Sentences that keep their code and values, so that each surface can name inputs in its own terms.

    Message("ambiguous-dates", "{cell} could be two dates. Give `date_order=dmy`.", cell="03/04/26")

In the template, `name` or `name=value` in backticks is an input. It reads date_order="dmy" in Python,
--date-order dmy on the command line, date_order=dmy in the API, and “Date order” set to dmy on a page.
Values are inserted as they are, so users' text is never taken for a template.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

_INPUT = re.compile(r"`([^`=]+)(?:=([^`]*))?`")
_ALTERNATIVES, _QUANTITY = "surface", "quantity"

Surface = Literal["python", "cli", "api", "page"]


@dataclass(frozen=True)
class Terms:
    """How one surface names its inputs."""

    surface: Surface
    names: Mapping[str, str] = field(default_factory=dict)
    """The flag or label of each input. A nested field is looked up by its dotted path, then by its last part."""
    percents: Collection[str] = ()
    """Inputs that are shares, but are typed as percentages."""

    def input(self, name: str, value: str | None = None) -> str:
        """An input, with the value to give it if there is one."""
        if self.surface == "page":
            last = next((part for part in reversed(name.split(".")) if not part.isdigit()), name)
            label = self.names.get(name) or self.names.get(last) or _LABELS.get(last) or _as_label(last)
            return f"“{label}”" if value is None else f"“{label}” set to {value}"
        own = self.names.get(name, name)
        if value is None:
            return own
        if self.surface == "python":
            return f"{own}={value}" if re.fullmatch(r"-?\d+(\.\d+)?|True|False", value) else f'{own}="{value}"'
        return f"{own} {value}" if own.startswith("-") else f"{own}={value}"


PYTHON, API, PAGE = Terms("python"), Terms("api"), Terms("page")

# Fields whose names would mean nothing on a page.
_LABELS = {
    "slug": "Short name",
    "starts_at": "Start",
    "ends_at": "End",
    "ships_at": "Ship date",
    "expires_at": "Expiry",
    "min_severity": "Severity",
    "url": "Address",
}


class Message(str):
    """A sentence with a code and values. As a plain string it is worded for Python.

    An f-string or `+` gives a plain string, so put one message inside another as a value, or use `joined`.
    As a field of a document it is stored whole: {"code", "text", "template", "values"}.
    """

    code: str
    template: str
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **values: Any) -> Self:
        message = super().__new__(cls, _fill(code, template, values, PYTHON))
        message.code, message.template, message.values = code, template, values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), self.values

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, _handler: Any) -> Any:
        from pydantic_core import core_schema as core

        text = core.typed_dict_field(core.str_schema())
        values = core.typed_dict_field(core.dict_schema(core.str_schema()))
        stored = core.typed_dict_schema({"code": text, "text": text, "template": text, "values": values})
        return core.no_info_plain_validator_function(
            _restored,
            json_schema_input_schema=stored,
            serialization=core.plain_serializer_function_ser_schema(_stored, return_schema=stored),
        )


def worded(text: str, terms: Terms) -> str:
    """A message in a surface's terms. A plain string is the same everywhere."""
    return _fill(text.code, text.template, text.values, terms) if isinstance(text, Message) else text


def code_of(text: str) -> str | None:
    """The code of a message; None for a plain string."""
    return text.code if isinstance(text, Message) else None


def by_surface(default: str, **others: str) -> Message:
    """A part of a message that differs by surface, as in by_surface("Call POST /sources.", page="Add a source.")."""
    return Message(_ALTERNATIVES, "{default}", default=default, **others)


def quantity(name: str, value: float) -> Message:
    """A value of an input, for use in a message. It is a percentage where the input is typed as one."""
    return Message(_QUANTITY, "{value}", name=name, value=value)


def joined(parts: Iterable[str], separator: str = " ") -> Message:
    """Several messages or strings as one, with the code of the first that has one."""
    values = {f"part{index}": part for index, part in enumerate(parts)}
    code = next((code for code in map(code_of, values.values()) if code not in (None, _ALTERNATIVES)), "text")
    return Message(code, "{separator}".join(f"{{{name}}}" for name in values), separator=separator, **values)


def _fill(code: str, template: str, values: Mapping[str, Any], terms: Terms) -> str:
    if code == _ALTERNATIVES:
        return worded(values.get(terms.surface, values["default"]), terms)
    if code == _QUANTITY:
        is_percent = values["name"].rpartition(".")[2] in terms.percents
        return f"{values['value'] * 100:,.10g}%" if is_percent else f"{values['value']:,.15g}"
    filled = {name: worded(value, terms) if isinstance(value, str) else value for name, value in values.items()}
    pieces, position = [], 0
    for match in _INPUT.finditer(template):
        name, value = (part and part.format_map(filled) for part in match.groups())
        pieces += [template[position : match.start()].format_map(filled), terms.input(name, value)]
        position = match.end()
    return "".join([*pieces, template[position:].format_map(filled)])


def _as_label(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").capitalize()


def _stored(text: str) -> dict[str, Any]:
    message = _restored(text)
    values = {name: _stored(value) if isinstance(value, Message) else value for name, value in message.values.items()}
    return {"code": message.code, "text": worded(message, API), "template": message.template, "values": values}


def _restored(stored: Any) -> Message:
    if isinstance(stored, str):
        return stored if isinstance(stored, Message) else Message("text", "{text}", text=stored)
    try:
        values = {name: _restored(each) if _is_stored(each) else each for name, each in stored["values"].items()}
        return Message(stored["code"], stored["template"], **values)
    except (AttributeError, LookupError, TypeError) as error:
        raise ValueError("A message needs a code, a template and its values.") from error


def _is_stored(value: Any) -> bool:
    return isinstance(value, dict) and "template" in value
