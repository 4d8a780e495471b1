"""Hydra's defaults list, resolved over files that our reader has read.

Hydra's own entry points keep global state, which would clash with a user's Hydra application,
and lose line numbers. So its resolver is called directly, and pyproject.toml pins its series.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.config_repository import ConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.config.habits import note_hydra_settings
from simstudy.config.settings import Layer
from simstudy.config.sources import PACKAGED, Location, config_file, configs_in
from simstudy.config.suggest import unknown
from simstudy.config.values import with_literals_as
from simstudy.config.yaml_file import read_yaml
from simstudy.errors import InputError

STUDY = "_study_"
MAX_LOADS = 2000


class Repository(ConfigRepository):
    """The configs that one study can name."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.sources = []
        self.primary = f"study/{location.name}" if location.packaged else STUDY
        self.files: dict[str, tuple[Layer, str | None]] = {}
        self.n_loads = 0
        if location.values is not None:
            self.files[STUDY] = Layer("the study", location.values), None

    def layers(self, name: str, choices: Sequence[Override] = ()) -> tuple[list[Layer], set[str]]:
        """The layers that a config stands for, in order, and the groups that it chooses from."""
        try:
            resolved = create_defaults_list(
                self, name, list(choices), prepend_hydra=False, skip_missing=False
            )
        except InputError:
            raise
        except MissingConfigException as error:
            raise self._missing(error.missing_cfg_file or "") from None
        except RecursionError:
            raise self._error("", "the defaults lists include each other in a circle") from None
        except (HydraException, OmegaConfBaseException, ValueError, AssertionError) as error:
            raise self._error("", f"in the defaults list: {' '.join(str(error).split())}") from None
        layers = [
            self._layer(entry.config_path or "").under(
                tuple(re.findall("[^.]+", entry.package or ""))
            )
            for entry in resolved.defaults
        ]
        return layers, set(resolved.overrides.known_choices)

    def find(self, config_path: str) -> Path | None:
        if config_path == self.primary:
            return self.location.file
        roots = self.location.roots(config_path.rpartition("/")[0])
        files = filter(None, (config_file(root / config_path) for root in roots))
        # Skipping the study itself lets a user's table5.yaml build on the packaged one.
        own = self.location.file
        return next((file for file in files if not (own and file.samefile(own))), None)

    def config_exists(self, config_path: str) -> bool:
        return config_path in self.files or self.find(config_path) is not None

    def group_exists(self, config_path: str) -> bool:
        return bool(self.get_group_options(config_path))

    def get_group_options(
        self, group_name: str, results_filter: ObjectType | None = None
    ) -> list[str]:
        folders = (root / group_name for root in self.location.roots(group_name))
        return list(dict.fromkeys(name for folder in folders for name in configs_in(folder)))

    def load_config(self, config_path: str) -> ConfigResult | None:
        self.n_loads += 1
        if self.n_loads > MAX_LOADS:
            raise self._error("", "the defaults lists include each other too many times")
        if config_path not in self.files:
            if (file := self.find(config_path)) is None:
                return None
            packaged = file.is_relative_to(PACKAGED)
            source = f"packaged {file.relative_to(PACKAGED)}" if packaged else _shown(file)
            self.files[config_path] = read_yaml(file, source)
        layer, package = self.files[config_path]
        if config_path.startswith("study/"):
            package = package or "_global_"
        return ConfigResult(
            provider="simstudy",
            path=layer.source,
            config=OmegaConf.create(),
            header={"package": package},
            defaults_list=self._create_defaults_list(layer.source, _defaults_of(layer)),
        )

    def _layer(self, config_path: str) -> Layer:
        layer = self.files[config_path][0]
        values = {k: v for k, v in layer.values.items() if k not in ("defaults", "hydra")}
        if "hydra" in layer.values:
            note_hydra_settings(layer.place(("hydra",)))
        if layer.source.startswith("packaged cluster"):
            # These hold defaults, which go under the user's settings whatever the order.
            values = {"kind": values["kind"]} if "kind" in values else {}
        return Layer(layer.source, values, layer.lines)

    def _missing(self, config_path: str) -> InputError:
        group, _, name = config_path.rpartition("/")
        return self._error(name, unknown(group or "config", name, self.get_group_options(group)))

    def _error(self, mentioning: str, message: str) -> InputError:
        for layer, _ in self.files.values():
            if "defaults" in layer.values and mentioning in str(layer.values["defaults"]):
                return InputError(f"{layer.place(('defaults',))}: {message}")
        return InputError(message)


def _defaults_of(layer: Layer) -> Any:
    entries = layer.values.get("defaults") or []
    entries = list(entries) if isinstance(entries, list) else [entries]
    for entry in list(entries):
        if isinstance(entry, dict) and re.match("(override )?/?hydra/", next(iter(entry), "")):
            entries.remove(entry)
            note_hydra_settings(layer.place(("defaults",)))
        # Hydra's idiom assumes a parent that has chosen a cluster, and here none need have.
        if isinstance(entry, dict) and list(entry) in (["override /cluster"], ["override cluster"]):
            entries.remove(entry)
            entries.insert(0, f"/cluster/{next(iter(entry.values()))}")
    if entries and "_self_" not in entries:
        overriding = [e for e in entries if str(e).startswith("{'override ")]
        entries.insert(len(entries) - len(overriding), "_self_")
    return OmegaConf.create(with_literals_as(int, entries))


def _shown(file: Path) -> str:
    return str(file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file)
