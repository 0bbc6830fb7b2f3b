import pickle
from string import Formatter

import pytest

from mtinv.base import Reason, ReasonCode, UnusableError, one_of_each_code, reasons_in_words


def example(kind):
    fields = [(name, form) for _, name, form, _ in Formatter().parse(kind.value) if name]
    return kind(**{name: 2 if form else "PA" for name, form in fields})


@pytest.mark.parametrize("kind", ReasonCode, ids=lambda kind: kind.name)
def test_a_cause_comes_back_from_its_stored_form_and_from_its_sentence(kind):
    reason = example(kind)
    assert Reason.restored(reason.stored()) == reason == Reason.of_sentence(str(reason))
    assert pickle.loads(pickle.dumps(UnusableError(reason))).cause == reason


def test_words_that_match_no_kind_are_kept():
    text = "nearer than some km; {x}"
    assert reasons_in_words(Reason.of_sentences(text)) == text


@pytest.mark.parametrize("stored", [{"kind": "new"}, {"kind": "gap"}, {}, 3])
def test_a_damaged_cause_is_an_error(stored):
    with pytest.raises(ValueError, match="not a cause"):
        Reason.restored(stored)


def test_a_station_gives_one_cause_of_each_kind():
    reasons = [ReasonCode.GAP(at_s=3), ReasonCode.GAP(at_s=9), ReasonCode.DEAD()]
    assert one_of_each_code(reasons) == (ReasonCode.GAP(at_s=3), ReasonCode.DEAD())
