# ./dev neon: cross-compiles the core for aarch64, and tests it under qemu-user.
prepare
cross=$root/build-neon

# Unpacks Debian's arm64 Highway into $cross, without adding an architecture to the system.
fetch_highway() (
    mkdir -p "$cross/apt/lists/partial" && cd "$cross/apt"
    options=(-qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64
        -o Dir::State="$PWD" -o Dir::State::status=/dev/null -o Dir::Cache="$PWD")
    apt-get "${options[@]}" update || say "apt-get update failed; trying the lists at hand"
    library=$(apt-cache "${options[@]}" depends libhwy-dev | grep -om1 'libhwy[0-9].*')
    apt-get "${options[@]}" download libhwy-dev "$library"
    for package in *.deb; do dpkg-deb -x "$package" "$cross/highway"; done
)

{
    install_packages g++-aarch64-linux-gnu qemu-user
    if [[ ! -d $cross/highway ]]; then
        say "fetching Highway for arm64"
        fetch_highway
    fi
    compile "$root/tests/neon" "$cross" -DPAS_WERROR=ON -DCMAKE_PREFIX_PATH="$cross/highway/usr" \
        -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++
} >&2
cd "$root"
PAS_NEON_DRIVER=$cross/driver exec python -m pytest -q tests/neon "$@"
