import pytest

from rolandic.edge.electrodes import canonical_name, find_electrodes, parse_montage
from rolandic.edge.errors import RolandicError


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Fc5.", "FC5"),
        ("Cz..", "Cz"),
        ("EEG C3-REF", "C3"),
        (" fpz ", "Fpz"),
        ("T3", "T7"),
        ("EEG-ccp3H", "CCP3h"),
        ("C3-C4", "C3-C4"),
        ("pulse ", "pulse"),
    ],
)
def test_one_spelling_for_each_electrode(label, name):
    assert canonical_name(label) == name


def test_electrodes_are_found_by_name_not_by_position():
    assert find_electrodes(["C4", "T7"], ["t3", "-", "EEG C4"], "a.csv") == [2, 0]
    with pytest.raises(RolandicError, match=r"a\.csv has no electrode C4.*It has C3, Cz\."):
        find_electrodes(["C4"], ["C3", "-", "Cz"], "a.csv")


@pytest.mark.parametrize(
    ("text", "complaint"), [("C3,,C4", "leaves"), ("C3,c3", "twice"), ("-", "leaves")]
)
def test_a_bad_montage_is_explained(text, complaint):
    with pytest.raises(RolandicError, match=complaint):
        parse_montage(text)
