# Shared by `run` and the scripts beside this one.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build

core_packages=(g++ cmake make ninja-build libeigen3-dev libhwy-dev libfftw3-dev)
build_packages=("${core_packages[@]}" pkg-config gnuradio gnuradio-dev pybind11-dev python3-dev
    python3-numpy python3-scipy python3-tqdm python3-matplotlib python3-pyqtgraph python3-joblib
    python3-geographiclib python3-contourpy python3-threadpoolctl
    python3-aiohttp libjs-leaflet)

say() { echo "run: $*" >&2; }

fail() {
    say "$@"
    exit 1
}

as_root() {
    if ((EUID)); then
        command -v sudo >/dev/null || fail "this needs root, and there is no sudo: $*"
        sudo "$@"
    else
        "$@"
    fi
}

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get -y -qq --no-install-recommends "$@" >&2 </dev/null
}

install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        say "this is not Debian or Ubuntu; assuming that the equivalents of these are installed: $*"
        return
    fi
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing with apt: ${missing[*]}"
    apt_get update
    apt_get install --no-remove "${missing[@]}"
}

# The first python3 on PATH need not be the one that GNU Radio was built for.
gnuradio_python() { sed -n '1s/^#! *//p' "$(command -v grcc)" | sed 's|^/usr/bin/env ||'; }

# build_in DIRECTORY TARGET [CMAKE OPTIONS]
build_in() {
    local directory=$1 target=$2
    shift 2
    mkdir -p "$directory"
    (
        flock 9
        if [[ ! -f $directory/build.ninja && ! -f $directory/Makefile ]]; then
            say "building in $directory"
            # The variable, unlike -G, gives way to a plain `cmake` that was here first.
            CMAKE_GENERATOR=Ninja cmake -S "$root" -B "$directory" -Wno-dev --log-level=WARNING "$@"
        fi
        cmake --build "$directory" -j "$(nproc)" --target "$target" |
            { grep --line-buffered -v -e '^ninja: ' -e 'Re-checking glob' -e 'Built target' || true; }
    ) 9>"$directory/.lock" >&2 </dev/null
}

# As build_in, from nothing, and fails if any file takes more than 1 GB to compile.
build_within_memory() {
    local peaks=$1/compiler-memory.txt
    install_packages time
    rm -rf "$1"
    build_in "$@" -DCMAKE_CXX_COMPILER_LAUNCHER="$(type -P time);-a;-o;$peaks;-f;%M %C"
    say "the files that took the compiler most memory:"
    sort -rn "$peaks" | awk '
        NR <= 5 { printf "%5d MB  %s\n", $1 * 1024 / 1e6, $NF }
        $1 * 1024 > 1e9 { over = 1 }
        END { exit over }' || fail "a file takes more than 1 GB to compile: split it"
}
