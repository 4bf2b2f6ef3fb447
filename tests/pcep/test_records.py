"""A record can grow, and its older and newer readers agree on what both know."""

from dataclasses import replace

import pytest

from interqos.pcep.extensions import Demand, Held, PathStatus, Release
from interqos.pcep.records import read_record
from interqos.pcep.wire import Malformed, Tlv

PLAIN = Demand("10.0.0.1", "10.0.0.2", "exact", "cost", ())


def test_a_part_follows_the_fixed_fields_and_only_if_it_is_given():
    assert Held(()).to_tlv().value == bytes(2)
    assert replace(PLAIN, tunnel=7).to_tlv().value == PLAIN.to_tlv().value + bytes.fromhex("0003 0002 0007")


def test_a_part_that_the_reader_does_not_know_is_skipped():
    for record in (Release(3), Held((), PathStatus(cut_in=65002)), replace(PLAIN, exclusions=(("a", "b"),), tunnel=1)):
        kind, value = record.to_tlv()
        assert read_record(Tlv(kind, value + bytes.fromhex("0063 0003 abcdef"))) == record


@pytest.mark.parametrize("tail", ["00", "0003", "0003 0002 00", "0003 0001 00", "0003 0003 000700", "0063 0009 00"])
def test_a_part_of_the_wrong_length_is_malformed(tail):
    with pytest.raises(Malformed):
        read_record(Tlv(Demand.TLV, PLAIN.to_tlv().value + bytes.fromhex(tail)))


def test_only_what_binds_needs_a_capability():
    assert [*PLAIN.needs(), *Held((), PathStatus(confirmed=True)).needs()] == []
    assert [*replace(PLAIN, excluded_resources=(1,), tunnel=1).needs()] == ["exclusions", "tunnels"]
