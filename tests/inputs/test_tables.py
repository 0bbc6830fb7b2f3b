import pytest

from greens import GreensError, read_model
from greens.text import decode
from mtinv import InputError
from mtinv.inputs._table import read_table


def numbers(text):
    table = read_table(text, {"a": "a", "b": "b"}, {"a", "b"}, "t.csv")
    return table.each(lambda row: (row.number("a"), row.number("b")), "t.csv")


@pytest.mark.parametrize("text", ['a,b\n3.5,"1,200"', "a;b\n3,5;1.200"])
def test_a_thousands_separator_is_never_taken_for_a_decimal_mark(text):
    with pytest.raises(InputError, match=r"line 2: b .* thousands separator"):
        numbers(text)


@pytest.mark.parametrize(
    "text", ["a,b\n3.5,1.200", "a;b\n3,5;1,200", "a;b\n3,5;1.2", '"a"|"b"\n"3.5"|"1.2"']
)
def test_three_decimals_are_read(text):
    assert numbers(text) == [(3.5, 1.2)]


@pytest.mark.parametrize("error", ["#DIV/0!", "#¡REF!", "#N/A"])
def test_a_spreadsheets_error_is_no_comment(error, tmp_path):
    with pytest.raises(InputError, match="line 3"):
        numbers(f"a,b\n#1,2\n{error},2")
    (tmp_path / "m").write_text(f"2 5 2.9 # top\n{error} 6 3.5\n0 8 4.5", "utf-8")
    with pytest.raises(GreensError, match="line 2"):
        read_model(tmp_path / "m")


def test_thousands_in_a_model(tmp_path):
    (tmp_path / "m").write_text("0;8,1;4,5;3,3;2.400;900")
    with pytest.raises(GreensError, match=r"qp '2\.400' may have a thousands separator"):
        read_model(tmp_path / "m")


def test_a_stray_byte_spoils_no_other_letter():
    assert decode("CAÑÓN, ".encode() + "León".encode("cp1252")) == "CAÑÓN, León"
    assert decode("«CAÑÓN» está aquÍ»".encode("cp1252")) == "«CAÑÓN» está aquÍ»"
