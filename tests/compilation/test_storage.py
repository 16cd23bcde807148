import datetime as dt
import enum
import io
import json
import math
import os
import random
import struct
import zlib
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from compilation.plain import chain, random_network

import strongprop as sp

# It was written by the first release of the format, and must never be written again.
STORED = Path(__file__).with_name("version_1.space")
VALUES = [
    *(None, True, 1, 1.0, -0.0, math.inf, math.nan, -(10**40), 2j, Decimal("1.50"), Fraction(-1, 3)),
    *(
        "",
        'é\n"😀',
        "\ud83d" + "\ude00",
        b"\0\xff",
        range(1, 9, 2),
        (1, ("tuple",)),
        [[], 2],
        {3},
        frozenset([4]),
    ),
    {"a": {(1,): 2}},
    dt.date(2020, 2, 29),
    dt.time(1, 2, 3, 4, fold=1),
    dt.datetime(2020, 1, 2, 3, tzinfo=dt.timezone(dt.timedelta(hours=-5))),
    dt.timedelta(-1, 2, 3),
    *(np.int64(7), np.uint8(8), np.float32(0.1), np.float64(2.5), np.bool_(False), np.str_("x")),
]


def saved(space):
    space.save(file := io.BytesIO())
    return file.getvalue()


def loaded(data, **options):
    return sp.Space.load(io.BytesIO(data), **options)


def file_of(header, nodes, links):
    """By the specification alone."""
    text = header if isinstance(header, bytes) else json.dumps(header).encode()
    data = b"\x89SPACE\r\n" + struct.pack("<4I", 1, len(text), len(nodes), len(links)) + text
    data += b"".join(struct.pack("<3i", *node) for node in nodes) + struct.pack(f"<{len(links)}I", *links)
    return data + struct.pack("<I", zlib.crc32(data))


HEADER = {"domains": [["range", 0, 3, 1]], "variables": [[0, "x"], [0, "y"]], "objective": None}
NODES = [(-1, 0, 0), (0, 0, 2), (1, 1, 3), (-2, 0, 2)]


def test_a_loaded_space_is_the_same_space(tmp_path):
    for seed in range(100):
        net, rng = random_network(seed)[0], random.Random(seed)
        net.set_objective(net.variables, [rng.randint(-3, 3) for _ in net.variables], maximize=seed % 2)
        whole = sp.Space(net)
        for space in (whole, whole.given({0: rng.choice(net.domain(0))})):
            other = loaded(saved(space))
            assert other[:50] == space[:50] and other.counts() == space.counts()
            assert other.cheapest(3) == space.cheapest(3) and saved(other) == saved(space)
    sp.Space(sp.Network()).save(tmp_path / "nothing.space")
    assert list(sp.Space.load(str(tmp_path / "nothing.space"))) == [{}]


def test_names_and_values_keep_their_types():
    net = sp.Network()
    for name in ("a", ("a", 1), 2, None, frozenset([0.5]), 10**30):
        net.add_variable(name, VALUES)
    net.add_variable("wide", range(0, 10**7, 2))
    net.add_variable("none", [])
    space = loaded(saved(sp.Space(net)))
    assert repr(space.variables) == repr(net.variables) and len(saved(space)) < 5000
    assert repr(list(space._all_values(None))) == repr(VALUES) and space.count() == 0


def test_helper_variables_stay_hidden_and_keep_the_objective():
    net = chain(2, 3)
    total = net._model.add_variable(object(), range(0, 50, 10), auxiliary=True)
    net._model.add_predicate((0, 1, total), lambda a, b, c: c == 10 * (a + b))
    net._model.add_variable(object(), [object()], auxiliary=True)
    net.set_objective([net._model.names[total]], [1], maximize=True)
    space = loaded(saved(sp.Space(net)))
    assert (space.variables, space.count(), space.best().cost) == ([0, 1], 6, 30)


def test_a_file_of_version_1_loads_as_it_always_did():
    space = sp.Space.load(STORED)
    assert space.variables == ["value", ("size", 1), 7] and repr(space.domain("value")) == repr(VALUES)
    assert [(s["size", 1], s[7]) for s in space.given({"value": None})] == [
        (0, 2),
        (0, 4),
        (2, 0),
        (2, 4),
        (4, 0),
        (4, 2),
    ]
    assert (space.count(), space.best().cost) == (6 * len(VALUES), 14)
    assert space[len(VALUES) + 1] == {"value": True, ("size", 1): 0, 7: 4}


def test_a_file_written_from_the_specification_loads():
    space = loaded(file_of({**HEADER, "later": "ignored"}, NODES, [1, 2]))
    assert [(s["x"], s["y"]) for s in space] == [(0, 1), (1, 1), (0, 2), (1, 2)]


def test_what_cannot_be_stored_is_refused_by_name(tmp_path):
    (path := tmp_path / "old.space").write_bytes(b"old")
    endless = []
    endless.append(endless)
    colour = enum.IntEnum("Colour", "RED").RED
    for name, value, words in [
        ("paint", colour, "value <Colour.RED: 1> of 'paint': .* type Colour"),
        ("x", (1, len), "of 'x': .* type builtin_function"),
        ("x", endless, "nested"),
        (Path("a"), 1, "the name .*Path"),
    ]:
        net = sp.Network()
        net.add_variable(name, [value])
        with pytest.raises(sp.InputError, match=words):
            sp.Space(net).save(path)
    assert os.listdir(tmp_path) == ["old.space"] and path.read_bytes() == b"old"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_is_full(descriptor):
        raise OSError(28, "No space left on device")

    space = sp.Space(chain(3, 2))
    for target in (tmp_path, tmp_path / "missing" / "x.space"):
        with pytest.raises(sp.InputError, match="cannot write"):
            space.save(target)
    (path := tmp_path / "old.space").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", disk_is_full)
    with pytest.raises(sp.InputError, match="No space left"):
        space.save(path)
    assert os.listdir(tmp_path) == ["old.space"] and path.read_bytes() == b"old"


def test_every_truncation_and_every_changed_byte_is_noticed():
    data = saved(sp.Space(chain(3, 3)))
    changed = [data[:i] + bytes([data[i] ^ 1 << i % 8]) + data[i + 1 :] for i in range(len(data))]
    for damaged in [*changed, *[data[:i] for i in range(len(data))], data + b"\0"]:
        with pytest.raises(sp.InputError, match=r"damaged|truncated|not a file that"):
            loaded(damaged)


def test_other_files_are_named_for_what_they_are(tmp_path):
    with pytest.raises(sp.InputError, match=r"version 2 .* newer"):
        loaded(b"\x89SPACE\r\n\2\0\0\0")
    for source, words in [(tmp_path / "no", "No such file"), (3, "a path"), (io.StringIO(), "binary")]:
        with pytest.raises(sp.InputError, match=words):
            sp.Space.load(source)
    with pytest.raises(sp.LimitError, match="memory limit"):
        loaded(saved(sp.Space(chain(100, 3))), limits=sp.Limits(memory=20_000))


@pytest.mark.parametrize(
    ("header", "nodes", "links"),
    [
        (HEADER, [], []),
        (HEADER, NODES, [1, 1]),
        (HEADER, NODES, [1, 3]),
        (HEADER, NODES, [0, 2]),
        (HEADER, NODES, [1, 2, 2]),
        (HEADER, NODES[:2], []),
        (HEADER, [*NODES[:3], (-1, 0, 2)], [1, 2]),
        (HEADER, [*NODES[:3], (-3, 0, 2)], [1, 2]),
        (HEADER, [*NODES[:3], (0, 2, 3), NODES[3]], [1, 2]),
        (HEADER, [NODES[0], (0, 0, 4), *NODES[2:]], [1, 2]),
        (HEADER, [NODES[0], (2, 0, 1), *NODES[2:]], [1, 2]),
        (
            HEADER,
            [*NODES, *[(-1, 2 * k, 2 * k + 2) for k in range(1, 9)]],
            [1, 2, *sorted([*range(3, 11)] * 2)],
        ),
        (b"[" * 100_000, NODES, [1, 2]),
        (b"\xff", NODES, [1, 2]),
        ([], NODES, [1, 2]),
        ({**HEADER, "variables": [[0, "x"], [0, "x"]]}, NODES, [1, 2]),
        ({**HEADER, "variables": [[0, "x"], [-1, "y"]]}, NODES, [1, 2]),
        ({**HEADER, "variables": [[0, "x"], [0, ["list"]]]}, NODES, [1, 2]),
        ({**HEADER, "variables": [[0, "x"], [0, ["eval", "1"]]]}, NODES, [1, 2]),
        ({**HEADER, "variables": [[0, "x"], [0, ["numpy.bytes", 10**12]]]}, NODES, [1, 2]),
        ({**HEADER, "domains": ["abc"]}, NODES, [1, 2]),
        ({**HEADER, "domains": [["range", 0, 10**15, 1]]}, NODES, [1, 2]),
        ({**HEADER, "objective": {"terms": [[2, 1]], "maximize": True}}, NODES, [1, 2]),
        ({**HEADER, "objective": {"terms": [[0, "1"]], "maximize": True}}, NODES, [1, 2]),
    ],
    ids=lambda _: "",
)
def test_a_wrong_file_with_a_right_checksum_is_refused(header, nodes, links):
    with pytest.raises(sp.InputError, match="it is damaged"):
        loaded(file_of(header, nodes, links))


def test_whatever_loads_can_be_queried():
    rng, data = random.Random(0), saved(sp.Space(chain(4, 3)))[:-4]
    for _ in range(3000):
        changed = bytearray(data)
        changed[rng.randrange(24, len(data))] = rng.choice([0, 1, 2, 3, 5, 9, 48, 49, 255])
        with suppress(sp.InputError):
            space = loaded(changed + struct.pack("<I", zlib.crc32(changed)))
            assert len(list(space)) == space.count() >= len(space.project(space.variables))
            assert len(space.cheapest(2, {})) == 2 and len(space.counts()) == 4 and space.index(space[0]) == 0
