"""Where a user's files lie in a bundle, which names no place on the machine that made it."""

import json
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.loading import user_files
from surgbench.core.loading.plugin_files import PluginClass
from surgbench.core.results import Invocation
from surgbench.studies.definition.study import Study
from surgbench.studies.store.database import FILE_NAME, Store
from surgbench.studies.store.stored_study import place_of

_FILES = "files"


@dataclass(frozen=True)
class BundleLayout:
    """The user's files keep their places relative to each other, under `files/`."""

    home: Path
    root: Path
    files: frozenset[Path]

    @classmethod
    def of(cls, store: Store, home: Path, study: Study, opened: set[Path]) -> "BundleLayout":
        record = store.invocations()[-1]
        files = {path.resolve() for path in opened if user_files.is_users(path)}
        for plugin in study.registry.files:
            if not isinstance(plugin, PluginClass):
                files |= set(filter(Path.is_file, {Path(plugin.path), *plugin.needed_files()}))
        if record.study_file and (path := place_of(home, record.study_file)).is_file():
            files |= {path} if user_files.is_users(path) else set()
        files.discard((home / FILE_NAME).resolve())
        folders = [path.parent for path in files]
        # A path in the study file starts from that file's folder, so that must lie inside too.
        folders += [place_of(home, record.study_folder)] if files else [home]
        return cls(home, Path(os.path.commonpath(folders)), frozenset(files))

    def inside(self, path: Path) -> str:
        """A folder outside the root held no file that is needed, so any other will do for it."""
        known = path.is_relative_to(self.root)
        return (_FILES / path.relative_to(self.root)).as_posix() if known else _FILES

    def study_name(self, store: Store) -> str:
        record = store.invocations()[-1]
        if record.study_file and (path := place_of(self.home, record.study_file)) in self.files:
            return self.inside(path)
        return f"{self.inside(place_of(self.home, record.study_folder))}/stored-study.toml"

    def relative(self, text: str, start: Path) -> str:
        """With each absolute path into the root made relative to `start`."""
        way = (
            Path(os.path.relpath(self.root, start)).as_posix()
            if start.is_relative_to(self.root)
            else "."
        )
        for form in {str(self.root), self.root.as_posix(), json.dumps(self.root.as_posix())[1:-1]}:
            text = text.replace(f"{form}/", "" if way == "." else f"{way}/")
        return text

    def scrubbed_file(self, path: Path) -> bytes:
        """Code and data stay as they are. In a study file, absolute paths become relative."""
        data = path.read_bytes()
        if path.suffix == ".toml" and re.search(rb"(?m)^\s*\[?problem\b", data):
            return self.relative(data.decode(errors="surrogateescape"), path.parent).encode(
                errors="surrogateescape"
            )
        return data

    def scrubbed_record(self, record: Invocation) -> Invocation:
        def moved(name: str) -> str:
            return self.inside((self.home / name).resolve())

        folder = place_of(self.home, record.study_folder)
        study = json.loads(self.relative(json.dumps(record.study), folder))
        functions = record.function_files or {}
        plugins = [moved(name) for name in record.plugin_files or ()]
        plugins += [self.inside((folder / name).resolve()) for name in study["plugins"]]
        return replace(
            record,
            study=study,
            study_folder=self.inside(folder),
            study_file=record.study_file and moved(record.study_file),
            working_folder=record.working_folder and moved(record.working_folder),
            plugin_files=list(dict.fromkeys(plugins)),
            function_files={
                self.relative(use, folder): moved(name) for use, name in functions.items()
            },
        )

    def check_portable(self, contents: dict[str, bytes]) -> None:
        """Raise `InputError` if anything still names a place on this machine."""
        places = [path for path in (self.root, Path.home(), *self.files) if len(path.parts) > 1]
        forms = {form for path in places for form in (path.as_posix(), json.dumps(str(path))[1:-1])}
        pattern = re.compile(
            b"|".join(rb"(?<![\w.])%s(?![\w.-])" % re.escape(form.encode()) for form in forms)
        )
        for name, data in contents.items():
            if found := pattern.search(data) or pattern.search(name.removeprefix(_FILES).encode()):
                raise InputError(
                    f"{name.removeprefix(_FILES + '/')} names {found[0].decode()}, which another "
                    "machine lacks. Use a path such as Path(__file__).parent / 'data.csv', "
                    "and run the study again. No bundle was written."
                )
