"""One seed, and from it an independent random stream for everything that has a name."""

import hashlib

import numpy as np


def trip_id(content: bytes) -> int:
    """A large random number that stands for a trip. Scores count UEs with one id as one sample."""
    return int.from_bytes(hashlib.blake2b(content, digest_size=7).digest()) + 2**56


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """Streams are keyed by name, not by order, so adding a group of UEs changes no other."""
    digest = hashlib.blake2b(repr(names).encode(), digest_size=16).digest()
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int.from_bytes(digest),)))
