import random
import tracemalloc

from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.formats.pdf.write.offsets import BLOCK, Offsets


@given(
    st.integers(0, 4 * BLOCK),
    st.lists(st.tuples(st.integers(0, 4 * BLOCK), st.integers(1, 10**10)), max_size=40),
)
def test_offsets_come_back_in_whatever_order_they_were_set(count, writes):
    offsets, expected = Offsets(), [0] * (count + 1)
    offsets.extend(count)
    in_order = [(number, number**2) for number in range(1, count) if number % 50]
    for number, offset in (*writes[::2], *in_order, *writes[1::2]):
        offsets[number % (count + 1)] = expected[number % (count + 1)] = offset
    assert len(offsets) == len(expected)
    assert list(offsets) == expected


def test_a_strip_of_any_usual_size_costs_under_two_bytes():
    rng, offset, count = random.Random(1), 0, 50_000
    tracemalloc.start()
    try:
        offsets = Offsets()
        for number in range(1, count):
            offsets.extend(1)
            offsets[number] = offset = offset + rng.randrange(1000, 5000)
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < 2 * count
