"""The file names of the built core, shared by its build and its loader."""

import sys
from pathlib import Path
from zlib import crc32


def library_name(level: str, system: str = sys.platform) -> str:
    """The file name. It has a checksum of the source, so that a stale build is never loaded."""
    checksum = crc32(
        b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("src/*.[ch]*")))
    )
    return f"core-{checksum:08x}-{level}.{'dll' if system == 'win32' else 'so'}"
