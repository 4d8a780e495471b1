"""Identify all that a function depends on, from what is in memory.

The user's code is followed through closures, defaults, attributes, the globals that it names and
the names and paths inside its strings. It is the same for a function from a file and for an object
of a notebook. A fingerprint can miss something, which is why stored replicates are also replayed.
"""

import ast
import importlib.util
import linecache
import sys
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from simstudy.config.python import is_library
from simstudy.contract.calling.arguments import attribute
from simstudy.contract.calling.workspace import Workspace
from simstudy.contract.identity.bytecode import Import, Uses, bytecode_text, nested_code, uses_of
from simstudy.contract.identity.contents import ContentReader, is_own_random_generator
from simstudy.contract.identity.datafiles import texts_in
from simstudy.contract.identity.libraries import is_installed_package, library_settings
from simstudy.contract.identity.mentions import Places, may_write_files, names_in
from simstudy.contract.identity.packages import built_in_parts
from simstudy.contract.identity.source import Definition, definition_in, texts_in_code
from simstudy.contract.identity.spelling import spell
from simstudy.contract.identity.values import Fingerprint, Unidentified, attributes_of
from simstudy.contract.seeding.streams import digest

Namespace = dict[str, Any]

_EVALUATING = {"eval", "exec", "globals"}
_IMPORTING = {"import_module", "__import__"}


class Identity(NamedTuple):
    """What keys have of a function.

    Attributes
    ----------
    code
        The fingerprint of the function itself.
    named
        For each text among its arguments that names code, files or a folder, their fingerprint.
    random_generators
        The names of the globals that are random generators, which no replicate's seed controls.
    """

    code: Fingerprint
    named: dict[str, Fingerprint]
    random_generators: list[str]


def identify(
    function: Any, name: str, arguments: Iterable[Mapping[str, Any]], workspace: Workspace
) -> tuple[Identity, "Fingerprinter"]:
    """Identify a function that gets these arguments, and give also the reader of what it reaches.

    Raises
    ------
    Unidentified
        If part of a live object cannot be read.
    """
    reader = Fingerprinter(workspace)
    code = reader.fingerprint(function, name)
    # Files that the function declares are found, and required, by `find_data_files`.
    paths = not callable(function) or attribute(function, "files") is None
    named: dict[str, Fingerprint] = {}
    texts = {(k, text) for part in arguments for k, v in part.items() for text in texts_in(v)}
    for parameter, text in sorted(texts):
        if parts := reader.named_by(text, parameter, paths=paths):
            named[text] = named.get(text, {}) | parts
    return Identity(code, named, reader.random_generators), reader


class Fingerprinter(ContentReader):
    """Reads one function or other value. The ``workspace`` of the user's files must be active.

    Attributes
    ----------
    imported_values
        What was reached of the modules that functions import as they run, by module and name.
    string_globals
        Pairs of a function and those of its globals that only strings name.
    has_values
        Whether any global was reached that is neither code nor a module.
    hidden
        How a function that is in no file of the study looks names up as it runs, if one does.
        The fingerprint then says too little.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(Places(workspace.roots, workspace.sources))
        self.imported_values: dict[str, Namespace] = {}
        self.string_globals: list[tuple[FunctionType, Namespace]] = []
        self.random_generators: list[str] = []
        self.has_values = False
        self.hidden = ""
        self._workspace = workspace
        self._labels: dict[int, str] = {}
        self._functions: dict[int, FunctionType] = {}
        self._pending: deque[tuple[Namespace, str]] = deque()
        self._followed: set[tuple[int, Any]] = set()
        # Each string, with whether all the functions that hold it may write files.
        self._texts: dict[str, bool] = {}
        self._writers: list[Uses] = []
        self._imports_by_text = False

    def fingerprint(self, value: Any, name: str) -> Fingerprint:
        """Give a digest for the value, under ``name``, and one for each thing that it reaches."""
        self._part(f"python:{name}", value)
        self._follow_all()
        return dict(sorted(self.parts.items()))

    def named_by(self, text: str, parameter: str, *, paths: bool) -> Fingerprint:
        """Give what the function that was read would reach through this text as an argument.

        That is the code that it names, as a formula does, and with ``paths`` its files or folder.
        """
        other = Fingerprinter(self._workspace)
        other.parts.clear()
        other._followed = set(self._followed)
        other._labels, other._functions = dict(self._labels), dict(self._functions)
        other._imports_by_text, other.hidden = self._imports_by_text, self.hidden
        other._follow_names_in(text)
        other._follow_all()
        self.string_globals += other.string_globals
        self.modules |= other.modules
        self.has_values |= other.has_values
        if paths:
            is_written = any(parameter in uses.variables for uses in self._writers)
            other.parts |= self._places.files_in(text, only_scripts=is_written)
            other.parts |= {} if is_written else self._places.folder_named(text)
        return dict(sorted(other.parts.items()))

    def _part(self, name: str, value: Any) -> None:
        try:
            self.parts[name] = digest(self.read(value))
        except Unidentified:
            raise
        except Exception as error:
            if not self._workspace.loaded:
                raise Unidentified(str(error) or type(error).__name__) from error
            # Such as a structure too deep to read. Any edit to the files may have changed it.
            self.parts[name] = self._workspace.digest()

    def _follow_all(self) -> None:
        """Read globals until they lead to no more, and then the files that strings mention."""
        while True:
            while self._pending:
                namespace, name = self._pending.popleft()
                value = namespace[name]
                self.has_values |= not isinstance(value, FunctionType | ModuleType)
                if is_own_random_generator(value):
                    self.random_generators.append(name)
                held = value.__name__ if isinstance(value, ModuleType) else value
                self._part(f"{self._label(namespace)}:{name}", held)
            for text in sorted({*self._texts, *self.held_texts}):
                self._follow_names_in(text)
            if not self._pending:
                break
        for text in self.held_texts:
            self._texts[text] = self._texts.get(text, True) and bool(self._writers)
        for text, is_written in self._texts.items():
            self.parts |= self._places.files_in(text, only_scripts=is_written)

    def _follow_names_in(self, text: str) -> None:
        if self._imports_by_text and self._workspace.provides(text.partition(".")[0]):
            for module in self._import(Import(text, 0, []), {})[:1]:
                self._follow_module(module, None)
        words = [text] if self.hidden and text.isidentifier() else names_in(text)
        uses = Uses(set(), set(words), set(), set(), [])
        for function in list(self._functions.values()) if words else ():
            namespace = function.__globals__
            named = {word: namespace[word] for word in words if word in namespace}
            if named and self._is_new(function, text):
                self.string_globals.append((function, named))
                for name in named:
                    self._follow(namespace, name, uses)

    def _is_new(self, owner: Any, what: Any) -> bool:
        is_new = (id(owner), what) not in self._followed
        self._followed.add((id(owner), what))
        return is_new

    def _label(self, namespace: Namespace) -> str:
        """Name a namespace after its module. Those that ``exec`` makes may share a name."""
        if id(namespace) not in self._labels:
            label = str(namespace.get("__name__", "__main__"))
            while label in self._labels.values():
                label += "'"
            self._labels[id(namespace)] = label
        return self._labels[id(namespace)]

    def _follow(self, namespace: Namespace, name: str, uses: Uses | None) -> None:
        """Have a global read. Of a module only the attributes in ``uses`` count, if it is given."""
        value = namespace[name]
        if isinstance(value, ModuleType):
            self._follow_module(value, None if uses is None or name in uses.whole else uses)
        if self._is_new(namespace, name) and name not in ("__file__", "__builtins__"):
            self._pending.append((namespace, name))

    def _follow_module(self, module: ModuleType, uses: Uses | None, is_lazy: bool = False) -> None:
        name, namespace = module.__name__, vars(module)
        if not self._is_new(module, (uses and frozenset(uses.names), is_lazy)):
            return
        used = [key for key in sorted(namespace) if not key.startswith("__")]
        used = [key for key in used if uses is None or key in uses.names]
        if is_library(name):
            self._package(name)
            for key in used if name.partition(".")[0] == "simstudy" else ():
                if isinstance(inner := namespace[key], ModuleType):
                    self._follow_module(inner, uses)
                elif callable(inner):
                    self.read(inner)
        elif not self._is_compiled(name):
            self.modules[name] = module
            for key in [*used, *["__getattr__"] * ("__getattr__" in namespace)]:
                self._follow(namespace, key, uses)
                if is_lazy and isinstance(namespace[key], ModuleType):
                    self._follow_module(namespace[key], uses, is_lazy)
                elif is_lazy:
                    self.imported_values.setdefault(name, {})[key] = namespace[key]

    def _import(self, statement: Import, namespace: Namespace) -> list[ModuleType]:
        """Load a module that a function imports, and its top package. A library is not loaded."""
        try:
            name = "." * statement.level + statement.module
            name = importlib.util.resolve_name(name, namespace.get("__package__"))
            top = name.partition(".")[0]
            if top != "simstudy" and is_installed_package(top):
                self._package(top)
                return []
            __import__(name, fromlist=statement.names)
            return [sys.modules[name], sys.modules[top]]
        except Exception:
            # The function may well do without it. If not, the error shows when it is called.
            return []

    def _module(self, module: ModuleType) -> Any:
        self._follow_module(module, None)
        return module.__name__

    def _function(self, function: FunctionType) -> Any:
        code, namespace = function.__code__, function.__globals__
        uses, home = uses_of(code), namespace.get("__name__")
        self._note_module(function.__module__)
        held = [
            self.read((function.__defaults__, function.__kwdefaults__, attributes_of(function)))
        ]
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                value = cell.cell_contents
                if isinstance(value, ModuleType) and name not in uses.whole:
                    self._follow_module(value, uses)
                    value = value.__name__
                held.append([name, self.read(value)])
        if is_library(home):
            self.parts |= built_in_parts(str(home)) if str(home).startswith("simstudy.") else {}
            return [self._package(str(home)), code.co_qualname, held]
        node = self._definition(code)
        self._follow_uses(function, uses, node)
        return [self._label(namespace), spell(node) if node else bytecode_text(code), held]

    def _definition(self, code: CodeType) -> Definition | None:
        if source := self._workspace.text(Path(code.co_filename)):
            return definition_in(source, code)
        if not (node := definition_in("".join(linecache.getlines(code.co_filename)), code)):
            linecache.checkcache(code.co_filename)
            node = definition_in("".join(linecache.getlines(code.co_filename)), code)
        return node

    def _follow_uses(self, function: FunctionType, uses: Uses, node: Definition | None) -> None:
        namespace, code = function.__globals__, function.__code__
        self._functions.setdefault(id(namespace), function)
        if node:
            texts = set(texts_in_code(node))
            # Some versions of Python evaluate the annotations of inner functions.
            written = {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}
            names = {name for name in uses.globals if name in written or "__" in name}
        else:
            constants = (c for part in (code, *nested_code(code)) for c in part.co_consts)
            texts = {c for c in constants if isinstance(c, str) and c != function.__doc__}
            names = uses.globals
        if writes := may_write_files(uses.names, texts):
            self._writers.append(uses)
        for text in texts:
            self._texts[text] = self._texts.get(text, True) and writes
        for name in sorted(names & namespace.keys()):
            self._follow(namespace, name, uses)
        for statement in uses.imports:
            for module in self._import(statement, namespace):
                is_whole = f"import {module.__name__}" in uses.whole
                self._follow_module(module, None if is_whole else uses, is_lazy=True)
        self._follow_look_ups(function, uses)
        if source := self._workspace.text(Path(code.co_filename)):
            self._follow_library_settings(namespace, source)

    def _follow_look_ups(self, function: FunctionType, uses: Uses) -> None:
        """A function that finds names as it runs may reach anything in its file."""
        namespace = function.__globals__
        evaluating = _EVALUATING & uses.globals - namespace.keys()
        importing = _IMPORTING & uses.names
        is_in_file = Path(function.__code__.co_filename) in self._workspace.sources
        if (evaluating or importing) and not is_in_file:
            self.hidden = f"{function.__name__} calls {min(evaluating or importing)}"
            return
        self._imports_by_text |= bool(importing) or "modules" in uses.names
        if evaluating or (is_in_file and {"modules", "__name__"} <= uses.names):
            for name in sorted(name for name in namespace if not name.startswith("__")):
                self._follow(namespace, name, None)

    def _follow_library_settings(self, namespace: Namespace, source: str) -> None:
        if not self._is_new(namespace, source):
            return
        if statements := list(library_settings(source, namespace)):
            self.parts[f"{self._label(namespace)}:<settings>"] = digest([*map(spell, statements)])
        nodes = (node for statement in statements for node in ast.walk(statement))
        for name in sorted({node.id for node in nodes if isinstance(node, ast.Name)}):
            # What a setting is given counts too, such as a function that is registered.
            if name in namespace and not isinstance(namespace[name], ModuleType):
                self._follow(namespace, name, None)
