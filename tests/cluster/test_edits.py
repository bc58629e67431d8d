import json

from hypothesis import given
from hypothesis import strategies as st

from controller.cluster import edits

KEYS = st.sampled_from(["a", "b", "is", "in", 1, 2])
LEAVES = st.sampled_from([None, True, False, 0, 1, "", "1"])
DOCUMENTS = st.recursive(
    LEAVES | st.lists(st.sampled_from("abc")), lambda inner: st.dictionaries(KEYS, inner)
)


@given(DOCUMENTS, DOCUMENTS)
def test_an_edit_gives_the_new_document_in_its_order_and_spares_the_old(old, new):
    before = json.dumps(old)
    edit = json.loads(json.dumps(edits.between(old, new)))
    assert json.dumps(edits.applied(old, edit)) == json.dumps(new)
    assert json.dumps(edits.applied(json.loads(before), edit)) == json.dumps(new)
    assert json.dumps(old) == before


def test_an_edit_names_only_what_changed():
    def document(numbers):
        return {"bridges": {f"s{n}": {} for n in numbers}, "links": [[f"s{n}"] for n in numbers]}

    edit = edits.between(document([1, 2, 4, 5]), document([1, 2, 3, 4, 5]))
    assert [n for n in range(1, 6) if f"s{n}" in json.dumps(edit)] == [3]
