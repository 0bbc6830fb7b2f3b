import pickle
from string import Formatter

import pytest

from mtinv.base import Cause, Kind, UnusableError, in_words, one_of_each_kind


def example(kind):
    fields = [(name, form) for _, name, form, _ in Formatter().parse(kind.value) if name]
    return kind(**{name: 2 if form else "PA" for name, form in fields})


@pytest.mark.parametrize("kind", Kind, ids=lambda kind: kind.name)
def test_a_cause_comes_back_from_its_stored_form_and_from_its_sentence(kind):
    cause = example(kind)
    assert Cause.restored(cause.stored()) == cause == Cause.of_sentence(str(cause))
    assert pickle.loads(pickle.dumps(UnusableError(cause))).cause == cause


def test_words_that_match_no_kind_are_kept():
    text = "nearer than some km; {x}"
    assert in_words(Cause.of_sentences(text)) == text


@pytest.mark.parametrize("stored", [{"kind": "new"}, {"kind": "gap"}, {}, 3])
def test_a_damaged_cause_is_an_error(stored):
    with pytest.raises(ValueError, match="not a cause"):
        Cause.restored(stored)


def test_a_station_gives_one_cause_of_each_kind():
    causes = [Kind.GAP(at_s=3), Kind.GAP(at_s=9), Kind.DEAD()]
    assert one_of_each_kind(causes) == (Kind.GAP(at_s=3), Kind.DEAD())
