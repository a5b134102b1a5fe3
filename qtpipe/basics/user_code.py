"""Loading a Python file that the user names: a study's plug-in, or a reader."""

import sys
from pathlib import Path
from types import ModuleType


def load_module(path: str | Path) -> ModuleType:
    """Run the file. Its folder goes first on `sys.path`, so that it can import its neighbours."""
    file = Path(path).resolve()
    sys.path.insert(0, str(file.parent))
    module = ModuleType(f"qtpipe_plugin_{file.stem}")
    module.__file__, sys.modules[module.__name__] = str(file), module
    # Cached bytecode goes by time and size, and would miss a quick edit of one character.
    sys.dont_write_bytecode = True
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module
