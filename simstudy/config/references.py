"""Let a value such as ``${generator.n}`` follow its parameter when that comes to vary.

References are resolved once for the whole study, so they would keep the fixed value that an axis
or a derived argument has since replaced.
"""

import re
from collections.abc import Collection, Sequence

from simstudy.config.interpolation import REFERENCE, dotted, references_in
from simstudy.config.settings import Key, Settings
from simstudy.config.study import Axis
from simstudy.config.values import is_number, to_text


def follow_references(settings: Settings, axes: Sequence[Axis]) -> None:
    """Rewrite each value that refers to a varying parameter as an expression, or refuse it.

    An argument of the generator becomes a derived one. ``derive``, ``exclude`` and ``report.truth``
    name the parameter instead.
    """
    values = settings.values
    derive = values["derive"] if isinstance(values.get("derive"), dict) else {}
    varying = {name for axis in axes for name in axis.names} | {
        name
        for name, expression in derive.items()
        if expression is not None
        and name in values["generator"]
        and settings.rank(("derive", name)) > settings.rank(("generator", name))
    }
    followers = {}
    for key, text in settings.references.items():
        is_replaced = key[0] == "generator" and not varying.isdisjoint(key[1:2])
        # An axis may list the fixed value that it replaces.
        reached = _reached(settings, key, varying - {*key[1:2]} if key[0] == "grid" else varying)
        if not reached or is_replaced or key[0] == "vars" or settings.get(key) is None:
            continue
        expression = _expression(settings, key, varying)
        if expression and expression in varying and key[0] == "generator" and len(key) == 2:
            followers[str(key[1])] = expression
        elif expression and (key[0] in ("derive", "exclude") or key[:2] == ("report", "truth")):
            settings.get(key[:-1])[key[-1]] = expression
        else:
            way = {
                "generator": f'derive it, as in derive: {{p: "2 * {reached}"}}',
                "methods": "give the function a parameter `cell`, and read it from there",
                "steps": "give the function a parameter `cell`, and read it from there",
                "truth": f"give the function a parameter `{reached}`",
                "score": "give the function a parameter `cell`, and read it from there",
            }.get(str(key[0]), "write the value that you mean")
            raise settings.error(
                key,
                f"{dotted(key)} is {text!r}, but {reached} varies between cells, which it cannot "
                f"follow; {way}",
            )
    for name, leader in followers.items():
        if derive.get(name) is None:
            del values["generator"][name]
            values["derive"] = derive = _inserted(derive, name, leader)


def _inserted(derive: dict[str, str], name: str, leader: str) -> dict[str, str]:
    """Derive an argument as early as can be, since other expressions may use it."""
    entries = [entry for entry in derive.items() if entry[0] != name]
    place = next((n + 1 for n, (other, _) in enumerate(entries) if other == leader), 0)
    return dict([*entries[:place], (name, leader), *entries[place:]])


def _reached(settings: Settings, key: Key, varying: Collection[str]) -> str | None:
    """Find a varying parameter on which the value at a key depends, however indirectly."""
    pending = references_in(key, settings.references[key])
    for target in pending:
        if target[0] == "generator":
            names = [name for name in sorted(varying) if target[1:2] in ((), (name,))]
            if names:
                return names[0]
        for other, text in settings.references.items():
            if all(str(a) == str(b) for a, b in zip(other, target, strict=False)):
                pending += [new for new in references_in(other, text) if new not in pending]
    return None


def _expression(settings: Settings, key: Key, varying: Collection[str]) -> str | None:
    """Give a value's text with names in place of its references, if it can be put so."""

    def replacement(match: re.Match[str]) -> str:
        (target,) = references_in(key, match[0])
        if target[0] == "generator" and len(target) > 1 and target[1] in varying:
            indices = [f"[{part}]" if str(part).isdigit() else f"[{part!r}]" for part in target[2:]]
            return "".join([str(target[1]), *indices])
        if target in settings.references and _reached(settings, target, varying):
            return _expression(settings, target, varying) or match[0]
        value = settings.get(target)
        return to_text(value) if is_number(value) or isinstance(value, str) else match[0]

    text = settings.references[key]
    # Quoted, a name would be a text and no longer the parameter.
    if re.search(r"""['"]\$\{""", text):
        return None
    expression = REFERENCE.sub(replacement, text)
    return None if "${" in expression else expression
