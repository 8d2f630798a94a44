import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.tabular.numbers import AmbiguousNumber, find_decimal_mark, parse_number


@pytest.mark.parametrize(
    ("cell", "value", "unit"),
    [
        ("21.5", 21.5, ""),
        ("21,5 °C", 21.5, "°C"),
        ("−3,25", -3.25, ""),
        ("3.25-", -3.25, ""),
        ("(3.25)", -3.25, ""),
        ("２１.５", 21.5, ""),
        (",5", 0.5, ""),
        ("0,125", 0.125, ""),
        ("45%", 45, "%"),
        ("1.234,5 W", 1234.5, "W"),
        ("1,234.5", 1234.5, ""),
        ("1'234.5", 1234.5, ""),
        ("1\xa0234,5", 1234.5, ""),
        ("1.234.567", 1234567, ""),
        ("1.250E+03", 1250, ""),
        ("20 m2", 20, "m2"),
        ('="21.5"', 21.5, ""),
        (1.234, 1.234, ""),
    ],
)
def test_spellings(cell, value, unit):
    assert parse_number(cell) == (value, unit)


@pytest.mark.parametrize(
    "cell", ["", "-", "nan", "inf", "n/a", "05.01.2024", "2024-01-05", "12:00", "1,2,3", "3 4", "1e999"]
)
def test_what_is_no_number(cell):
    assert parse_number(cell, ".") is None


def test_three_digits_after_a_mark_need_the_mark_or_a_small_quantity():
    with pytest.raises(AmbiguousNumber, match=r"1\.234 or 1234"):
        parse_number("1,234")
    assert parse_number("1,234", ".").value == 1234
    assert parse_number("1,234", ",").value == 1.234
    assert parse_number("21,375", small=True).value == 21.375


@pytest.mark.parametrize(
    ("cells", "separator", "mark"),
    [(["1.234", "2,5"], ";", ","), (["1.234", "17"], ";", None), (["1.234"], ",", "."), (["2.5", "2,5"], ";", None)],
)
def test_other_cells_show_the_mark(cells, separator, mark):
    assert find_decimal_mark(cells, separator) == mark


@given(st.floats(-1e9, 1e9), st.integers(0, 4), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_formatted_number_comes_back(value, places, marks):
    text = f"{value:,.{places}f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]).value == pytest.approx(round(value, places))
