#!/usr/bin/env bash
# Prints a value for HDF5_DIR: the parallel HDF5 whose `h5pcc` is on the PATH, or is named by H5PCC.
#
#   export HDF5_DIR=$(jobs/hdf5-prefix.sh [FOLDER])
#
# The build wants HDF5_DIR/include and HDF5_DIR/lib, but a system may have lib64, or keep the two
# apart. So FOLDER (target/hdf5) is made, with a link to each.
set -euo pipefail

fail() {
    echo "error: $1" >&2
    exit 1
}

# holder PATTERN FOLDER...: prints the first folder that has such a file.
holder() {
    local folder file
    for folder in "${@:2}"; do
        for file in "$folder"/$1; do
            [[ ! -e $file ]] || { realpath "$folder" && return; }
        done
    done
    fail "found no $1 in ${*:2}"
}

if [[ ${1-} == -h || ${1-} == --help ]]; then
    sed -n '2,/^set/s/^# \?//p' "$0"
    exit
fi
wrapper=$(command -v "${H5PCC:-h5pcc}") || fail "no ${H5PCC:-h5pcc}; load a parallel HDF5's module"
read -ra words <<<"$("$wrapper" -show)"
headers=() libraries=()
for word in "${words[@]}"; do
    case $word in
    -I*) headers+=("${word#-I}") ;;
    -L*) libraries+=("${word#-L}") ;;
    esac
done
root=$(dirname "$(dirname "$wrapper")")
include=$(holder 'H5pubconf*.h' "${headers[@]}" "$root/include")
lib=$(holder 'libhdf5.so*' "${libraries[@]}" "$root/lib64" "$root/lib")

prefix=${1:-${CARGO_TARGET_DIR:-$(dirname "$(realpath "$0")")/../target}/hdf5}
mkdir -p -- "$prefix"
ln -sfT -- "$include" "$prefix/include"
ln -sfT -- "$lib" "$prefix/lib"
realpath -- "$prefix"
