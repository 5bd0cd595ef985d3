import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.text import read_text
from tests.recording_files import write


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = "füße: 5 µV\nright\n"
    assert read_text(write(tmp_path, text.replace("\n", line_end).encode(encoding)), 999) == text


@pytest.mark.parametrize(
    ("text", "code_page"),
    [("Лево,покой\n", "cp1251"), ("みぎ,左手\n", "cp932"), ("左手,右手\n", "cp936")],
)
def test_other_code_pages_are_recognised_and_named(tmp_path, caplog, text, code_page):
    assert read_text(write(tmp_path, text.encode(code_page)), 999) == text
    assert code_page in caplog.text


def test_a_code_page_that_could_be_either_of_two_names_the_line(tmp_path):
    with pytest.raises(RolandicError, match=r"line 2: .*UTF-8"):
        read_text(write(tmp_path, "left\n왼손\n".encode("cp949")), 999)


def test_one_windows_byte_in_utf_8(tmp_path):
    assert read_text(write(tmp_path, "füße,".encode() + b"repos\xe9"), 999) == "füße,reposé"


def test_size_limit(tmp_path):
    with pytest.raises(RolandicError, match="limit is 10"):
        read_text(write(tmp_path, "x" * 11), 10)
