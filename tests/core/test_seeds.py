"""The digests are those that `printf TEXT | sha256sum` prints."""

import pytest

from landalloc_core.seeds import MAX_SEED, derive_seed, seed_from_text, stream


def test_names_give_the_seed_and_the_stream_that_they_gave_when_released():
    """The digest of ('map', 1) begins with these bytes in reverse."""
    assert derive_seed("map", 1) == 0x9853457FA636FE2E // 2
    assert stream("map", 1).integers(1000, size=4).tolist() == [990, 125, 995, 746]


def test_derived_seeds_differ_and_fill_a_signed_64_bit_column():
    seeds = {derive_seed(name, number) for name in ("map", "values") for number in range(500)}
    assert len(seeds) == 1000
    assert 0 <= min(seeds) < 0.01 * 2**63 < 0.99 * 2**63 < max(seeds) <= MAX_SEED == 2**63 - 1


@pytest.mark.parametrize("number", [0, 1, 2026, 2**63 - 1])
def test_a_whole_number_is_its_own_seed(number):
    assert seed_from_text(str(number)) == seed_from_text(f" 0{number}\n") == number


@pytest.mark.parametrize(
    ("text", "digest"),
    [
        ("Zo\u00e9 3 11", 0xDF532F711A6954B0),
        (" Zoe\u0301  3\t11\n", 0xDF532F711A6954B0),
        ("-1", 0x1BAD6B8CF97131FC),
        ("9223372036854775808", 0xC5C29AF0C2B1BA23),
        ("a\udcff", 0x5289F1DF3E143B32),  # A byte that is not UTF-8 counts as a question mark.
    ],
)
def test_any_other_text_is_tidied_and_hashed(text, digest):
    assert seed_from_text(text) == digest % 2**63
