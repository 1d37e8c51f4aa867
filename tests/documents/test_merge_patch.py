import contextlib
import copy
import json
import sqlite3

from hypothesis import given
from hypothesis import strategies as st

from tsctsf.documents.merge_patch import merge_patch

documents = st.recursive(
    st.none() | st.booleans() | st.integers(0, 9) | st.just("text"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("abc"), inner),
    max_leaves=8,
)


@given(documents, documents)
def test_it_agrees_with_sqlites_implementation_and_changes_no_argument(target, patch):
    originals = copy.deepcopy((target, patch))
    with contextlib.closing(sqlite3.connect(":memory:")) as db:
        query = db.execute("SELECT json_patch(?, ?)", (json.dumps(target), json.dumps(patch)))
        assert merge_patch(target, patch) == json.loads(query.fetchone()[0])
    assert (target, patch) == originals
