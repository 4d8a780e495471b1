import numpy as np

from simstudy.config import Call
from simstudy.contract.seeding.streams import Streams, digest

GENERATOR = Call("model.py:normal", {"n": 5, "mean": 0.5})
METHOD = Call("model.py:coin", {"draws": 9})


def test_streams_are_the_documented_seed_sequences():
    data, method = (int(digest(call.name, call.options), 16) for call in (GENERATOR, METHOD))
    for seed in (0, 2021, 2**70):
        for replicate in (0, 17, 10**9 - 1):
            expected = np.random.default_rng([seed, data, replicate])
            assert Streams(seed, GENERATOR).replicate(replicate).random() == expected.random()
            expected = np.random.default_rng([seed, data, replicate, method])
            actual = Streams(seed, GENERATOR, METHOD).replicate(replicate)
            assert actual.random() == expected.random()
            assert actual.spawn(1)[0].random() == expected.spawn(1)[0].random()


def test_digest_is_frozen_and_ignores_the_order_of_keys():
    # printf '["f",{"a":1,"b":[0.5]}]' | b2sum -l 128
    assert digest("f", {"b": [0.5], "a": 1}) == "e542ae89b10dc261642df159f3d2d586"


def test_no_two_streams_coincide():
    streams = [
        Streams(1, GENERATOR),
        Streams(2, GENERATOR),
        Streams(1, Call(GENERATOR.name, {"n": 6, "mean": 0.5})),
        Streams(1, GENERATOR, METHOD),
        Streams(1, GENERATOR, Call(METHOD.name, {"draws": 10})),
    ]
    rngs = [rng for s in streams for rng in (s.preparation(), s.replicate(0), s.replicate(1))]
    assert len({rng.random() for rng in rngs}) == len(rngs)


def test_a_stream_starts_afresh_whatever_was_asked_for_before():
    streams = Streams(1, GENERATOR)
    for replicate in [*range(100), 99, 100, 100, 120, 3, 4, 5, 4]:
        alone = Streams(1, GENERATOR).replicate(replicate)
        assert streams.replicate(replicate).random() == alone.random()
