#!/usr/bin/env bash
# Install a wheel from dist/ into another system's Python, and run tests there:
#   tests/emulate.sh linux-arm64|windows-x86_64 [PYTEST ARGUMENT...]
# It needs micromamba, which fetches that Python, and Debian's qemu-user with libc6-arm64-cross and
# libstdc++6-arm64-cross, or wine, wine64 and g++-mingw-w64-x86-64-posix.
set -euo pipefail
cd "$(dirname "$0")/.."
target=$1 && shift
home=$PWD/build/$target

case $target in
linux-arm64)
    conda=linux-aarch64 platform=aarch64-manylinux_2_28 tag=aarch64 extras=test
    packages=$home/lib/python3.11/site-packages
    python=(qemu-aarch64 -L /usr/aarch64-linux-gnu "$home/bin/python3.11")
    # The emulated Python cannot start another, as two tests do. The third is too slow there.
    usual=(tests/core/native/test_{core,few_settings}.py -k "not (ctrl_c or threads or thin_fit)")
    ;;
windows-x86_64)
    conda=win-64 platform=x86_64-pc-windows-msvc tag=win_amd64 extras=app,test
    packages=$home/Lib/site-packages
    python=(wine "$home/python.exe")
    # Wine's own C runtime lacks functions that NumPy calls, so Microsoft's is preferred.
    export WINEDEBUG=-all WINEDLLOVERRIDES=ucrtbase=n,b
    # Wine's folder links to the whole disk, so it is kept out of the project.
    WINEPREFIX=$(mktemp -d) && export WINEPREFIX
    trap 'wineserver -w; rm -rf "$WINEPREFIX"' EXIT
    export WINEPATH="Z:$home;Z:$home/Library/bin"
    # All but what runs a study, or checks the source.
    usual=(tests --ignore=tests/{cluster,jobs,workflow,test_layers.py})
    ;;
esac

[ -d "$home" ] || micromamba create -qy -p "$home" --platform $conda -c conda-forge python=3.11
.venv/bin/uv pip install -q --python-platform $platform --python-version 3.11 --target "$packages" \
    -c constraints.txt --reinstall-package qtpipe "$(ls -t dist/*$tag.whl | head -1)[$extras]"
if [ "$target" = windows-x86_64 ]; then
    # Wine 8 lacks Windows' source of random bytes for Rust packages. This one uses the older source.
    x86_64-w64-mingw32-gcc -shared -x c -o "$home/bcryptprimitives.dll" - -ladvapi32 <<<'
        char SystemFunction036(void *, unsigned long);
        int ProcessPrng(void *bytes, unsigned long long size) { return SystemFunction036(bytes, size); }'
fi
[ $# -gt 0 ] || set -- "${usual[@]}"
export PYTHONSAFEPATH=1 # which leaves the checkout's own qtpipe off the path
# Under Wine, the streams must be pipes.
true | "${python[@]}" -m pytest -q -p no:cacheprovider "$@" 2>&1 | cat
