"""Random damage to trees of dicts and lists, such as a parsed header or job file."""

import copy

ODD_VALUES = [
    None, True, 0, 1, -1, 7, 10**9, 10**30, -0.5, 1e300, "", "x", "O", "../..", "2000Q1", "\0",
    [], [[]], [1, "a"], [10**9, 10**9], {}, {"x": 1}, {"name": "RandomWalk"},
]  # fmt: skip


def _places(node):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from _places(node[key])


def mutated(tree, rng):
    """A copy with one part removed, or replaced by an odd value or by another part."""
    tree = copy.deepcopy(tree)
    places = list(_places(tree))
    (parent, key), (other, other_key) = rng.choice(places), rng.choice(places)
    match rng.randrange(4):
        case 0:
            del parent[key]
        case 1:
            parent[key] = copy.deepcopy(other[other_key])
        case _:
            parent[key] = copy.deepcopy(rng.choice(ODD_VALUES))
    return tree
