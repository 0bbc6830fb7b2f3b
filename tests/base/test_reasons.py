import pickle
from string import Formatter

import pytest

from mtinv.base import Reason, ReasonCode, UnusableError, one_of_each_code, reasons_in_words
from mtinv.solution._releases import _reasons_from_sentences, reason_from_sentence


def example(kind):
    fields = [(name, form) for _, name, form, _ in Formatter().parse(kind.value) if name]
    return kind(**{name: 2 if form else "PA" for name, form in fields})


@pytest.mark.parametrize("kind", ReasonCode, ids=lambda kind: kind.name)
def test_a_reason_comes_back_from_its_stored_form_and_from_its_sentence(kind):
    reason = example(kind)
    assert Reason.restored(reason.stored()) == reason == reason_from_sentence(str(reason))
    assert pickle.loads(pickle.dumps(UnusableError(reason))).reason == reason


def test_words_that_match_no_kind_are_kept():
    text = "nearer than some km; {x}"
    assert reasons_in_words(_reasons_from_sentences(text)) == text


@pytest.mark.parametrize("stored", [{"kind": "new"}, {"kind": "gap"}, {}, 3])
def test_a_damaged_reason_is_an_error(stored):
    with pytest.raises(ValueError, match="not a reason"):
        Reason.restored(stored)


def test_a_station_gives_one_reason_of_each_code():
    reasons = [ReasonCode.GAP(at_s=3), ReasonCode.GAP(at_s=9), ReasonCode.DEAD()]
    assert one_of_each_code(reasons) == (ReasonCode.GAP(at_s=3), ReasonCode.DEAD())
