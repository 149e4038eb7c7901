"""Seeded damage to the bytes of a file, and to the fields of a JSON document."""

import base64
import copy
import math
import struct
import zlib

PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\x80\"'\\,;|\t\r\n #-+.:eE[]{}0"),
    *(text.encode() for text in ("NA", "nan", "inf", "-1", "1e999", "1e-320", "9" * 30, "null")),
    *(text.encode() for text in ("1,234", "0:60", "5ms", "2024-02-30", "sep=", "\ufeff", "\u0663")),
]
NUMBERS = [0, -0.0, 1, -1, 0.5, 2, 5e-324, 1e-300, 1e-9, 1e9, 1e300, 1.7e308, math.inf, math.nan]
FIELDS = [
    *NUMBERS,
    2**31,
    2**63,
    10**400,
    None,
    True,
    "",
    "erlang",
    "discrete",
    "\ud800",
    [],
    [[]],
    {},
]


def of_bytes(content, random):
    data = bytearray(content)
    for _ in range(random.choice([1, 1, 2, 4])):
        at = random.randrange(len(data) + 1)
        end = at + random.choice([0, 1, 1, 2, 8, 64])
        other = random.randrange(len(data) + 1)
        choices = (
            random.choice(PIECES),
            random.choice(PIECES),
            random.randbytes(len(data[at:end])),
            data[other : other + random.randrange(40)],
            b"",
        )
        data[at : None if random.random() < 0.05 else end] = random.choice(choices)
    return bytes(data)


def _places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for index, key in enumerate(keys):
        if isinstance(node, dict) or index < 4:
            yield node, key
            yield from _places(node[key])


def _of_table(text, random):
    """Doubles that are compressed and in base64, with one of them changed."""
    data = bytearray(zlib.decompress(base64.b64decode(text)) or bytes(8))
    at = 8 * random.randrange(len(data) // 8)
    (old,) = struct.unpack_from("<d", data, at)
    struct.pack_into("<d", data, at, random.choice([*NUMBERS, -old, 2 * old, old * (1 + 1e-9)]))
    return base64.b64encode(zlib.compress(data)).decode()


def of_document(document, random):
    root = [copy.deepcopy(document)]
    for _ in range(random.choice([1, 1, 2])):
        places = list(_places(root))
        (node, key), (donor, given) = random.choice(places), random.choice(places)
        old, kind = node[key], random.random()
        if isinstance(old, str) and old.startswith("eJ") and kind < 0.8:
            node[key] = _of_table(old, random)
        elif kind < 0.1 and node is not root:
            del node[key]
        elif kind < 0.25:
            node[key] = copy.deepcopy(donor[given])
        else:
            node[key] = copy.deepcopy(random.choice(NUMBERS if kind < 0.6 else FIELDS))
    return root[0]
