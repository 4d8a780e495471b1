"""Keep a user's text as text in each output format. HTML is escaped by its templates."""

import re
import unicodedata

_LATEX = {
    **{char: "\\" + char for char in "#%&_{}"},
    # After a row's closing \\, a bare [ or * would be read as its argument.
    **{char: "{" + char + "}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "⁄": "/",
    "°": r"\textdegree{}",
    **{char: char for char in "ßøØæÆœŒłŁ"},
    **{
        char: f"${command}$"
        for char, command in {
            "−": "-", "∞": r"\infty", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx",
            "±": r"\pm", "×": r"\times", "·": r"\cdot", "√": r"\surd", "∈": r"\in", "∼": r"\sim",
            "→": r"\to", "‖": r"\|", "ℓ": r"\ell", "′": "'", "⌊": r"\lfloor", "⌋": r"\rfloor",
            # In text, these come from a font that may be installed only as bitmaps.
            "†": r"\dagger", "‡": r"\ddagger", "§": r"\mathsection", "$": r"\mathdollar",
            "¶": r"\mathparagraph",
            "µ": r"\mu", "ο": "o", "ς": r"\varsigma", "ϵ": r"\epsilon", "ϕ": r"\phi",
        }.items()
    },
    **{
        unicodedata.lookup(f"greek small letter {name.replace('mbd', 'md')}"): f"$\\{name}$"
        for name in (
            "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
            "lambda", "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi",
            "psi", "omega",
        )
    },
    **{
        unicodedata.lookup(f"greek capital letter {name.replace('mbd', 'md')}"): f"$\\{name}$"
        for name in (
            "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi",
            "Omega",
        )
    },
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
}  # fmt: skip

# Combining mark: its command in text, and in mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", "ddot"),
    "\u030c": ("v", "check"),
    "\u0327": ("c", "underline"),
}

_ASCII = {
    **dict.fromkeys("─–−‐‑", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("·∗⁎", "*"),
    "—": "--", "∞": "inf", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "≫": ">>", "±": "+/-",
    "×": "x", "√": "sqrt", "→": "->", "‖": "||", "⌊": "floor(", "⌋": ")", "⁄": "/",
    "†": "+", "‡": "++", "§": "#", "\u0302": "^",
}  # fmt: skip


def in_encoding(line: str, encoding: str) -> str:
    """Spell out the characters that an encoding lacks: α as alpha, ² as ^2 and 中 as \\u4e2d.

    What a line gains is taken from the padding that follows, so that a table keeps its columns.
    """
    pieces, gained = [], 0
    for number, part in enumerate(re.split("( {2,})", line)):
        if number % 2:
            piece = " " * max(len(part) - max(gained, 0), 2)
        else:
            piece = "".join(_spelled(char, encoding) for char in part)
        gained += len(piece) - len(part)
        pieces.append(piece)
    return "".join(pieces)


def _spelled(char: str, encoding: str) -> str:
    if char.encode(encoding, "ignore"):
        return char
    if char in _ASCII:
        return _ASCII[char]
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(char, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name.title() if greek[1] == "CAPITAL" else name
    kind = unicodedata.decomposition(char).partition(" ")[0]
    if kind.startswith("<"):
        plain = in_encoding(unicodedata.normalize("NFKD", char), encoding)
        return {"<super>": "^", "<sub>": "_"}.get(kind, "") + plain
    return char.encode("ascii", "backslashreplace").decode("ascii")


def printable(text: str, keep: str = "\n\t") -> str:
    """Spell out control characters, which users' text must not send to a terminal."""
    return "".join(c if c.isprintable() or c in keep else repr(c)[1:-1] for c in text)


def one_line(text: str) -> str:
    """Join the lines, and spell out characters that would steer a terminal."""
    return printable(" ".join(text.split()))


def markdown(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", one_line(text))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # At the start of a paragraph these would open a list or draw a rule.
    return re.sub(r"^(?:(\d+)([.)])(?= |$)|([-+=])(?=[-= ]|$))", r"\1\\\2\3", text)


def latex(text: str) -> str:
    """Escape for pdflatex with no package. What it cannot set appears as its code point."""
    pieces: list[str] = []
    text = re.sub(r"(?<![\w.-])-(?=\.?\d)", "−", one_line(text))
    for char in re.sub("-(?=-)", "-\0", text):
        pieces.extend(["{}"] if char == "\0" else _latex_pieces(char, pieces))
    return "".join(pieces)


def _latex_pieces(char: str, before: list[str]) -> list[str]:
    if char in _LATEX or char.isascii():
        return [_LATEX.get(char, char)]
    if char in _ACCENTS and before:
        base, (in_text, in_math) = before.pop(), _ACCENTS[char]
        if base.startswith("$"):
            return [f"$\\{in_math}{{{base[1:-1]}}}$"]
        return [f"\\{in_text}{{{base}}}"]
    plain = unicodedata.normalize("NFKD", char)
    if plain == char:
        return [f"{{[}}U+{ord(char):04X}{{]}}"]
    kind = unicodedata.decomposition(char).split()[:1]
    if kind in (["<sub>"], ["<super>"]):
        return [f"\\text{kind[0][1:-1]}script{{{latex(plain)}}}"]
    return [latex(plain)]


def spreadsheet(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def mathtext(text: str) -> str:
    """Stop Matplotlib from reading dollar signs as mathematics."""
    return one_line(text).replace("$", r"\$")
