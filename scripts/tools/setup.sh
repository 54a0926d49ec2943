# shellcheck shell=bash
# Sourced by the commands of scripts/. Finds what is missing, says so, and installs it where it may.
# Set BEAMFRAC_NO_INSTALL=1 to be told the packages instead.

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit
export PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin:/usr/sbin"
target=${CARGO_TARGET_DIR:-$PWD/target}
export BEAMFRAC=$target/release/beamfrac
venv=$target/venv
missing=()

case $(tr '[:upper:]' '[:lower:]' <<<"${BEAMFRAC_NO_INSTALL:-0}") in
1 | true | yes | on) no_install=1 ;;
0 | false | no | off) no_install= ;;
*)
    echo "error: BEAMFRAC_NO_INSTALL=$BEAMFRAC_NO_INSTALL is not understood; set it to 1 or to 0" >&2
    exit 2
    ;;
esac

say() { printf '==> %s\n' "$*" >&2; }
have() { command -v "$1" >/dev/null; }

# want PACKAGE TEST...: notes the package unless the test passes.
want() { "${@:2}" >/dev/null 2>&1 || missing+=("$1"); }

installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

may_install() {
    [[ -z $no_install ]] && have apt-get || return 1
    ((EUID == 0)) || { have sudo && { sudo -n true 2>/dev/null || { [[ -t 0 ]] && sudo -v; }; }; }
}

update_lists() {
    [[ -n ${lists_updated:-} ]] || as_root apt-get update -qq || say "apt-get update failed; going on"
    lists_updated=1
}

install_missing() {
    ((${#missing[@]})) || return 0
    say "Missing, and about to be installed with apt-get: ${missing[*]}"
    if ! may_install; then
        cat >&2 <<END
error: this script may not install packages here. On Debian or Ubuntu, ask for
    apt-get install ${missing[*]}
On a cluster, load the modules of an MPI, a parallel HDF5 built on it, Clang (for libclang),
Rust and Python, and set HDF5_DIR to that HDF5's prefix. For example:
    module load openmpi hdf5-parallel llvm rust python
END
        exit 1
    fi
    update_lists
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    missing=()
}

has_libclang() {
    [[ -n ${LIBCLANG_PATH:-} ]] || compgen -G '/usr/lib/llvm-*/lib/libclang.so' ||
        compgen -G '/usr/lib64/libclang.so*' || compgen -G "$(llvm-config --libdir)/libclang.so*"
}

# Whether pkg-config knows a parallel HDF5 by this name.
is_parallel_hdf5() {
    local flag
    for flag in $(pkg-config --keep-system-cflags --cflags-only-I "$1" 2>/dev/null); do
        grep -qs '^#define H5_HAVE_PARALLEL 1' "${flag#-I}"/H5pubconf*.h && return
    done
    return 1
}

has_parallel_hdf5() {
    [[ -n ${HDF5_DIR:-} ]] || is_parallel_hdf5 hdf5 || is_parallel_hdf5 hdf5-openmpi
}

rust_needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)

is_recent() { [[ -n $1 ]] && printf '%s\n' "$rust_needed" "$1" | sort -CV; }

has_rust() { is_recent "$(cargo --version 2>/dev/null | cut -d' ' -f2)"; }

# Takes Debian's recent Rust where there is one, and otherwise rustup's.
install_rust() {
    say "Missing, and about to be installed: Rust $rust_needed or later"
    if [[ -n $no_install ]]; then
        echo "error: load a module of Rust $rust_needed or later, or get it from rustup.rs" >&2
        exit 1
    fi
    if ! have rustup && may_install; then
        update_lists
        if is_recent "$(LC_ALL=C apt-cache policy cargo-web | sed -n 's/.*Candidate: \([0-9]\)/\1/p')"; then
            missing=(cargo-web rustc-web ca-certificates)
            install_missing
            return
        fi
        want curl have curl
        want ca-certificates installed ca-certificates
        install_missing
    fi
    if ! have rustup; then
        curl --proto '=https' -fsS https://sh.rustup.rs | sh -s -- -y --no-modify-path --default-toolchain none
    fi
    export PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH" RUSTUP_TOOLCHAIN=stable
    rustup toolchain install stable
}

need_rust_linters() {
    cargo fmt --version &>/dev/null && cargo clippy --version &>/dev/null && return
    if have rustup; then
        say "Missing, and about to be installed with rustup: rustfmt clippy"
        rustup component add rustfmt clippy
    else
        if installed cargo-web; then missing=(rustfmt-web rust-web-clippy); else missing=(rustfmt rust-clippy); fi
        install_missing
    fi
}

# Installs the build's needs, with any that the caller has asked for by `want`.
need_tools() {
    want build-essential have cc
    want pkg-config have pkg-config
    want openmpi-bin have mpirun
    want libopenmpi-dev have "${MPICC:-mpicc}"
    want libhdf5-openmpi-dev has_parallel_hdf5
    want libclang-dev has_libclang
    want python3-venv python3 -c 'import ensurepip, venv'
    install_missing
    has_rust || install_rust
    if [[ -z ${HDF5_DIR:-} ]] && ! is_parallel_hdf5 hdf5; then
        # A serial HDF5 is the system's default, so name the parallel one.
        HDF5_DIR=$(pkg-config --libs-only-L hdf5-openmpi | cut -d' ' -f1)
        export HDF5_DIR=${HDF5_DIR#-L}
    fi
}

build() {
    say "Building $BEAMFRAC (a few minutes, the first time)"
    cargo build --release --locked
}

# need_python EXTRA: puts the package of scripts/, in a virtual environment, on the PATH.
need_python() {
    local stamp=$venv/installed${1:+-$1}
    if [[ ! $stamp -nt scripts/pyproject.toml ]]; then
        say "Installing the Python package and its dependencies into $venv"
        python3 -m venv "$venv"
        "$venv/bin/python" -m pip install --quiet --editable "./scripts${1:+[$1]}"
        touch "$stamp"
    fi
    export PATH="$venv/bin:$PATH"
}

# Lets Open MPI 4 and 5 start as root, as in a container, and with more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
