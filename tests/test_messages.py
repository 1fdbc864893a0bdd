import copy
import pickle

import click
import pytest
from pydantic import Field, model_validator

from srgm.cli.output import flags_of
from srgm.errors import InputError
from srgm.messages import API, PAGE, Message, Terms, by_surface, joined, worded
from srgm.schema import Document, Setting

DATES = Message("ambiguous-dates", "{cell} is unclear. Give `date_order={order}`, or `until`.", cell="3/4", order="dmy")
CLI = flags_of(click.Command("read", params=[click.Option(["--date-order"]), click.Option(["-u", "--until"])]))


def test_each_surface_names_an_input_in_its_own_terms():
    assert DATES == '3/4 is unclear. Give date_order="dmy", or until.'
    assert worded(DATES, CLI) == "3/4 is unclear. Give --date-order dmy, or --until."
    assert worded(DATES, API) == "3/4 is unclear. Give date_order=dmy, or until."
    assert worded(DATES, PAGE) == "3/4 is unclear. Give “Date order” set to dmy, or “Until”."


def test_users_text_is_never_taken_for_a_template():
    assert worded(Message("odd", "{title}.", title="`until` {0} {title}"), CLI) == "`until` {0} {title}."


def test_a_message_survives_nesting_storage_and_copying():
    class Stored(Document):
        doubts: list[Message]

    whole = joined([DATES, by_surface("Call the route.", page="Press the button.")])
    stored = Stored.model_validate_json(Stored(doubts=[whole, "Plain {text}."]).model_dump_json())
    for message in (stored.doubts[0], pickle.loads(pickle.dumps(whole)), copy.deepcopy(whole)):
        assert message.code == "ambiguous-dates"
        assert worded(message, PAGE).endswith("or “Until”. Press the button.")
        assert worded(message, CLI).endswith("or --until. Call the route.")
    assert stored.doubts[1] == "Plain {text}."
    assert "template" in str(Stored.model_json_schema(mode="serialization"))


def test_an_error_keeps_its_code_at_a_place_and_names_keys_in_a_file():
    error = InputError(DATES, field="date_order")
    assert (error.at("Row 3").code, error.at("Row 3").worded(CLI)) == (DATES.code, f"Row 3: {worded(DATES, CLI)}")
    assert error.in_file("a.toml").worded(CLI) == f"a.toml: {worded(DATES, API)}"


class Form(Setting):
    confidence: float = Field(default=0.9, lt=1)
    pace: float = Field(default=1, ge=1e-12)
    until: int = 0

    @model_validator(mode="after")
    def _fit_together(self):
        if self.until:
            raise ValueError(Message("clash", "Give `until` or `pace`, not both."))
        return self


@pytest.mark.parametrize(
    ("values", "code", "on_form"),
    [
        ({"confidence": 1.5}, "less-than", "“How sure”: Give a number below 100%."),
        ({"pace": 0}, "greater-than-equal", "“Pace”: Give a number above 0."),
        ({"until": "x"}, "int-parsing", "“Until”: Give a whole number."),
        ({"until": 1}, "clash", "Give “Until” or “Pace”, not both."),
    ],
)
def test_a_form_is_refused_in_its_own_words(values, code, on_form):
    with pytest.raises(InputError) as refusal:
        Form.of(values)
    assert refusal.value.code == code
    assert refusal.value.worded(Terms("page", {"confidence": "How sure"}, percents={"confidence"})) == on_form


def test_a_limit_that_only_keeps_zero_out_is_worded_so_on_every_surface():
    with pytest.raises(InputError, match=r"^pace: Give a number above 0\.$"):
        Form.of({"pace": 0})
