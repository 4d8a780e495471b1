"""The expected texts are those of ``ast.unparse`` on Python 3.11.7 and 3.12.1."""

import ast
import itertools
import sys

import pytest

from simstudy.contract.identity.spelling import spell


@pytest.mark.parametrize(
    ("source", "standard", "later"),
    [
        ("""f"{d['k']}" """, '''f"{d['k']}"''', "f'{d['k']}'"),
        ("""f'{d["k"]:>{w}}\\n'""", '''f"{d['k']:>{w}}\\n"''', "f'{d['k']:>{w}}\\n'"),
        ("""f"it's {f'{x=}'}" """, '''f"it's {f'x={x!r}'}"''', '''f"it's {f'x={x!r}'}"'''),
        ("""f'"{x[0]}"'""", "f'\"{x[0]}\"'", "f'\"{x[0]}\"'"),
    ],
)
def test_an_f_string_has_one_text_on_every_python(source, standard, later):
    assert spell(ast.parse(source)) == standard
    assert spell(ast.parse(source), "3.12") == later


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="Python 3.11 is the reference")
def test_the_standard_is_what_python_3_11_writes():
    bits = ["a", "\\'", '\\"', "\\n", "{{", "{x!r:>{w}}", "{d['k']}", "{f'{y}'}", "{(lambda: 1)}"]
    for parts in itertools.product(bits, repeat=3):
        tree = ast.parse(f'f"""{"".join(parts)}"""')
        assert spell(tree) == ast.unparse(tree)
