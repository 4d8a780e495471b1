import pytest

from simstudy.config import load_study
from simstudy.contract.seeding.streams import digest
from simstudy.plan import make_plan

FILES = {
    "model.py": '''
        import lib.tools
        import numpy as np
        from constants import SCALE
        from lib.star import *
        from lib.tools import shift as moved

        LIMIT = 11
        TABLE = {"a": 12}
        TABLE.update(b=13)
        REGISTRY = {}

        def register(f):
            REGISTRY[f.__name__] = f
            return f

        @register
        def registered():
            return 14

        class Model:
            def fit(self):
                return 15

        def normal(rng, mean):
            return rng.normal(mean, 1, 16)

        def direct(x):
            """Documented."""
            return min(x[0], LIMIT)  # a comment

        def shadowing(x, LIMIT=0):
            direct = TABLE["a"]
            return direct

        def imported(x):
            return moved(x) * SCALE

        def dotted(x):
            return lib.tools.stretch(x)

        def lazy(x):
            from late import value
            return value()

        def starred(x):
            return from_star()

        def by_class(x):
            return Model().fit()

        def by_registry(x):
            return REGISTRY["registered"]()

        def make(k):
            return lambda x: k

        closure = make(17)

        def hooked(x, prepared):
            return prepared

        def _prepare():
            return 18

        hooked.prepare = _prepare

        if __name__ == "__main__":
            print(19)
    ''',
    "constants.py": "SCALE = 21\nUNUSED = 22\n",
    "late.py": "def value():\n    return 23\n",
    "lib/__init__.py": "",
    "lib/star.py": "def from_star():\n    return 24\n",
    "lib/deep.py": "def deepest():\n    return 25\n",
    "lib/tools.py": """
        from .deep import deepest

        def shift(x):
            return x + deepest()

        def stretch(x):
            return x * 26
    """,
}
METHODS = ["direct", "shadowing", "imported", "dotted", "lazy", "starred"]
METHODS += ["by_class", "by_registry", "closure", "hooked"]


def keys(study):
    manifest = make_plan(load_study(study.file)).manifest
    return manifest.methods | {"generator": manifest.cells}


@pytest.mark.parametrize(
    ("file", "old", "new", "affected"),
    [
        ("model.py", "a comment", "another", []),
        ("model.py", "Documented.", "Better documented.", []),
        ("model.py", "min(x[0], LIMIT)", "min(\n x[0],\n\n LIMIT,\n)", []),
        ("model.py", "def direct(x):", "\n\ndef direct(x: np.ndarray) -> float:", []),
        ("model.py", "import SCALE", "import SCALE, UNUSED", []),
        ("model.py", "19", "0", []),
        ("constants.py", "22", "0", []),
        ("model.py", "min(x", "max(x", ["direct"]),
        ("model.py", "11", "0", ["direct"]),
        ("model.py", "12", "0", ["shadowing"]),
        ("model.py", "13", "0", ["shadowing"]),
        ("model.py", "14", "0", ["by_registry"]),
        ("model.py", "15", "0", ["by_class"]),
        ("model.py", "16", "0", ["generator"]),
        ("model.py", "17", "0", ["closure"]),
        ("model.py", "18", "0", ["hooked"]),
        ("model.py", "shift as", "stretch as", ["imported"]),
        ("model.py", "LIMIT = 11", "LIMIT = 11\nlib.tools.deepest = int", ["imported"]),
        ("constants.py", "21", "0", ["imported"]),
        ("late.py", "23", "0", ["lazy"]),
        ("lib/star.py", "24", "0", ["starred"]),
        ("lib/deep.py", "25", "0", ["imported"]),
        ("lib/tools.py", "26", "0", ["dotted"]),
    ],
)
def test_an_edit_changes_the_keys_of_what_reaches_it(throwaway, file, old, new, affected):
    for name, text in FILES.items():
        throwaway.write(name, text)
    throwaway.use(*METHODS)
    before = keys(throwaway)
    throwaway.edit(file, old, new)
    after = keys(throwaway)
    assert [name for name in before if before[name] != after[name]] == affected


def test_builtins_are_followed_by_name_and_packages_by_version(throwaway):
    import scipy

    throwaway.configure(methods={"lw": "ledoit_wolf", "t": "scipy.stats:ttest_1samp"})
    recipes = make_plan(load_study(throwaway.file)).manifest.recipes
    assert recipes["t"]["code"]["scipy"] == scipy.__version__
    reached = recipes["lw"]["code"]
    assert "simstudy.methods.inputs:*" in reached
    assert not [part for part in reached if "mean_2samp" in part or "report" in part]


def test_a_fingerprint_is_the_same_on_every_python(throwaway):
    """Python adds other members to these classes in each version. 3.11 to 3.13 gave this digest."""
    throwaway.model("""
        import dataclasses, enum, typing
        class Kind(enum.Enum):
            SOFT = 1
        class Pair(typing.NamedTuple):
            low: float = 0.5
        @dataclasses.dataclass(frozen=True)
        class Rule:
            kind: Kind = Kind.SOFT
            cuts: Pair = Pair()
        def ruled(x):
            cut: Pair = Rule().cuts
            return [f"{value!r:>{cut.low}}" for value in x]
    """)
    throwaway.use("ruled")
    code = make_plan(load_study(throwaway.file)).manifest.recipes["ruled"]["code"]
    assert (
        digest({part: text for part, text in code.items() if ":" in part})
        == "1323cf56bb341b814fec3f02b52f4ce1"
    )
