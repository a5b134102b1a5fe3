"""Where a study runs, and where its Snakefile and configs are."""

import hashlib
import tempfile
from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.data.readers.containers import files
from qtpipe.errors import display_name, located

# What `qtpipe init` writes, and what the Snakefile lays over its defaults.
LOCAL_CONFIG = Path("config/config.yaml")


def workflow_root() -> Path:
    """Inside the package if it came from a wheel, and otherwise the checkout around it."""
    package = Path(__file__).resolve().parents[2]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def in_utf8(config: str | Path) -> str:
    """The path of this config, or of a copy in the one encoding that Snakemake reads."""
    with located(display_name(config)):
        data = files.read_bytes(config)
        if b"\0" not in data and data.decode(errors="replace").encode() == data:
            return str(config)
        text = files.as_unicode(data)
    copy = Path(".snakemake", "configs", f"{hashlib.sha256(data).hexdigest()[:16]}.yaml").resolve()
    write_text(copy, text)
    return str(copy)


def ignores_case() -> bool:
    """Whether A and a are one file in the working folder, as is usual on a Mac."""
    with tempfile.NamedTemporaryFile(prefix=".qtpipe", dir=".") as probe:
        return Path(Path(probe.name).name.upper()).exists()
