from docs import write_limits


def test_the_page_of_limits_is_what_the_code_gives():
    assert write_limits.PAGE.read_text() == write_limits.page(), "run python -m docs.write_limits"


def test_sizes_are_given_in_their_own_units():
    figures = {(module, figure) for module, _, figure in write_limits.limits()}
    assert {
        ("api.http.protocol", "64 KiB"),
        ("api.http.bodies", "5 MiB"),
        ("srgm.ingest.files.limits", "100 MB"),
    } <= figures
