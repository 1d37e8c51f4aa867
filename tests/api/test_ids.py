import uuid

from tsctsf.base.ids import random_uuid


def test_an_id_is_a_random_uuid_of_version_4():
    ids = {random_uuid() for _ in range(1000)}
    parsed = {(str(each) in ids, each.version, each.variant) for each in map(uuid.UUID, ids)}
    assert (len(ids), parsed) == (1000, {(True, 4, uuid.RFC_4122)})
