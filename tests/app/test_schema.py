"""The stored names stay when the code's change, and no difference between them is silent."""

import json
from dataclasses import dataclass, field, replace
from enum import Enum

import pytest

from picard_lab.store.schema import RECORDS, ROLES, SNAPSHOTS, Entry, SchemaError
from picard_lab.store.serialization.values import from_plain, to_plain


def shape(entry, **defaults):
    hints = dict.fromkeys(defaults, object)
    cls = dataclass(type("Shape", (), {"__annotations__": hints, **defaults}))
    entry = replace(entry, place=f"{cls.__module__}:Shape")
    vars(entry)["type"] = cls
    return cls, [entry]


def stored():
    old, entries = shape(Entry("Stored", "", "stays gone"), stays=0, gone=0)
    return json.loads(json.dumps(to_plain(old({1: ("a", b"b")}, 2), entries, [])))


def test_fields_may_come_go_and_be_renamed_through_the_schema():
    entry = Entry("Stored", "", "stays=renamed", added="new", retired="gone")
    new, entries = shape(entry, renamed=0, new=field(default_factory=list))
    assert from_plain(stored(), entries, []) == new({1: ("a", b"b")}, [])
    assert to_plain(new(1, 2), entries, []) == {"object": ["Stored", {"stays": 1, "new": 2}]}


def test_a_field_that_is_renamed_in_the_code_alone_does_not_come_back_as_its_default():
    new, entries = shape(Entry("Stored", "", "stays gone"), renamed=0, gone=0)
    with pytest.raises(SchemaError, match="renamed, stays"):
        from_plain(stored(), entries, [])
    with pytest.raises(SchemaError, match="renamed, stays"):
        to_plain(new(), entries, [])


@pytest.mark.parametrize(("names", "odd"), [("stays", "gone"), ("stays gone more", "more")])
def test_a_stored_field_that_is_unknown_or_missing_is_refused(names, odd):
    _, entries = shape(Entry("Stored", "", names), **dict.fromkeys(names.split(), 0))
    with pytest.raises(ValueError, match=f"missing or unknown {odd}"):
        from_plain(stored(), entries, [])


def test_a_class_outside_the_schema_is_not_stored():
    cls, _ = shape(Entry("Stored", ""), stays=0)
    with pytest.raises(SchemaError, match="Shape is not in"):
        to_plain(cls(), [], [])


def test_every_entry_matches_its_class():
    for entry in [*RECORDS, *ROLES, *(each for kind in SNAPSHOTS.values() for each in kind)]:
        assert issubclass(entry.type, Enum) or entry.attributes
