"""Ways to damage a file. They know JSON and text in general, and no format of rolandic's."""

import copy
import json
import re

NUMBERS = [0, 1, -1, 2, 3, 127, 128, 513, 2**31, 2**63, -(2**63), 10**400, 0.5, -0.5, 0.999999]
NUMBERS += [1e-320, 1e-30, 1e29, -1e29, 1e300, 1.7e308]
VALUES = [*NUMBERS, None, True, "", "x", "\ud800", "a\nb", "%s{}", "x" * 300]
VALUES += [[], [[]], [0], [None], [[1, 2], [3]], [10**400], {}, {"": {}}]
WORDS = [*map(str, NUMBERS), "nan", "inf", "-inf", "1e999", "9" * 5000, "1,5", "1_0", "٣", "²", ""]
WORDS += ["-", "+", ".", '"', "'", ",", ";", "\t", "\n", "\r", "\0", "\x14", "\x15", "%", "#", "é"]
WORDS += ["\ufeff", "\u2028", "99:99:99", "0000-00-00", "x" * 140_000]


def damaged_json(data, rng):
    """Still JSON, with a few values changed, scaled, moved, repeated or removed."""
    content = json.loads(data)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        parent, key = _place(content, rng)
        value = parent[key]
        match rng.randrange(7):
            case 0:
                del parent[key]
            case 1 if isinstance(parent, list):
                parent.insert(key, copy.deepcopy(value))
            case 2:
                other, other_key = _place(content, rng)
                parent[key] = copy.deepcopy(other[other_key])
            case 3 | 4:
                parent[key] = _scaled(value, rng.choice([0, -1, 2, 8, 1e-20, 1e-3, 1e3, 1e20]))
            case _:
                is_number = isinstance(value, int | float) and rng.random() < 0.7
                parent[key] = copy.deepcopy(rng.choice(NUMBERS if is_number else VALUES))
        if not content:
            break
    return content


def _place(content, rng):
    """A container and one of its keys."""
    return rng.choice(list(_places(content, rng)))


def _places(node, rng):
    """Every key, but one item of each list, so that big tables do not take all the changes."""
    if node and isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else [rng.randrange(len(node))]:
            yield node, key
            yield from _places(node[key], rng)


def _scaled(value, factor):
    if isinstance(value, list):
        return [_scaled(item, factor) for item in value]
    return value * factor if type(value) in (int, float) and abs(value) < 1e200 else value


def damaged_bytes(data, rng):
    """With a few bytes, words or lines changed. Half fall near the start, where headers are."""
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        at = rng.randint(0, len(data) if rng.random() < 0.5 else min(len(data), 1500))
        start, stop = _around(data, at, rng.choice([rb"[\w.+-]", rb"[\w.+-]", rb"[^\n]"]))
        word = rng.choice(WORDS).encode()
        match rng.randrange(10):
            case 0:
                data = data[:at] + rng.randbytes(1) + data[at + 1 :]
            case 1:
                data = (
                    data[:at] if rng.random() < 0.3 else data[:at] + data[at + rng.randrange(99) :]
                )
            case 2:
                data = data[:at] + word + data[at:]
            case 3:
                data = (
                    data[:stop] + data[max(0, start - 1) : stop] * rng.choice([1, 9]) + data[stop:]
                )
            case 4:
                other = slice(*_around(data, rng.randint(0, len(data)), rb"[\w.+-]"))
                data = data[:start] + data[other] + data[stop:]
            case 5 if 0 < stop - start < 20 and len(word) < 30:
                data = data.replace(data[start:stop], word, 2000)
            case 6 | 7:  # In place, as a field of fixed width needs.
                field = word[:8].ljust(min(stop - start, 8))
                data = data[:start] + field + data[start + len(field) :]
            case _:
                data = data[:start] + word + data[stop:]
    return data


def _around(data, at, allowed):
    """The bounds of the run of `allowed` bytes in which `at` lies."""
    run = re.compile(allowed + b"{0,400}")
    before = run.match(data[max(0, at - 400) : at][::-1])
    return at - before.end(), run.match(data, at).end()
