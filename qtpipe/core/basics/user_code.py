"""Loading a Python file that the user names: a study's plug-in, or a reader.

A process pool sends a function to its children as the name of its module, which they import. So
the file is loaded as a submodule of this one, under a name that spells out its path. Any process
can import that name, and no file's name can clash with an installed module's.
"""

import os
import sys
from base64 import urlsafe_b64decode, urlsafe_b64encode
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

__path__: list[str] = []  # Python looks for submodules only in a module that has this


def load_module(path: str | Path) -> ModuleType:
    """Run the file. Its folder goes first on `sys.path`, so that it can import its neighbours."""
    file = Path(path).resolve()
    sys.path.insert(0, str(file.parent))
    # Cached bytecode goes by time and size, and would miss a quick edit of one character.
    sys.dont_write_bytecode = True
    name = f"{__name__}.{urlsafe_b64encode(os.fsencode(file)).decode()}"
    sys.modules.pop(name, None)
    return import_module(name)


class _UncachedLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        return compile(Path(self.path).read_bytes(), self.path, "exec")


class _Finder:
    def find_spec(self, fullname: str, *_: object) -> ModuleSpec | None:
        parent, _dot, encoded = fullname.rpartition(".")
        if parent != __name__:
            return None
        file = os.fsdecode(urlsafe_b64decode(encoded))
        loader = _UncachedLoader(fullname, file)
        return spec_from_file_location(fullname, file, loader=loader)


sys.meta_path.append(_Finder())
