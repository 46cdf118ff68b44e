#!/usr/bin/env bash
# From a Debian 12 with GCC 16 to a running market. Everything is built in build/.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)

usage() {
    cat <<EOF
Usage: $0 demo|test|build|deps

  demo   install what is missing, build, and trade a day on a real daemon with real agents
  test   install what is missing, build, and run all tests
  build  install what is missing, and build
  deps   only install the packages: for building, testing and linting
EOF
}

# Installs the missing packages of the given steps (see packages.txt).
install() {
    local step package missing=() sudo=()
    while read -r step package; do
        [[ " $* " == *" $step "* ]] || continue
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done <"$root/contrib/packages.txt"
    ((${#missing[@]})) || return 0

    echo "Installing ${missing[*]}" >&2
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
    # The tests start brokers of their own and need only promtool, so the services that these
    # packages have just started can go.
    for package in mosquitto prometheus; do
        if [[ " ${missing[*]} " == *" $package "* && -d /run/systemd/system ]]; then
            "${sudo[@]}" systemctl --quiet disable --now "$package"
        fi
    done
}

build() {
    echo "Building in $root/build" >&2
    [[ -x $root/configure ]] || autoreconf --install "$root"
    mkdir -p "$root/build"
    [[ $root/build/Makefile -nt /var/lib/dpkg/status ]] ||
        (cd "$root/build" && ../configure --quiet "$@")
    make -s -C "$root/build" -j "$(nproc)" >/dev/null
}

demo() {
    cd "$root"
    [[ -e demo/scenario.yaml ]] || build/lem init demo >/dev/null
    build/lem testbed demo/scenario.yaml --set time.duration=1d -o demo/run.db --force
    build/lem report demo/run.db --html demo/report.html --force >/dev/null
    cat <<EOF

That was one day of a synthetic community. To see it in charts, open this in a browser:
  $root/demo/report.html
Next, in $root:
  build/lem testbed demo/scenario.yaml --speed 300    watch it live, at the address that it prints
  build/lem report demo/run.db                 everyone's bill
  build/lem export demo/run.db trades          every trade, as CSV
  build/lem replay demo/scenario.yaml          the whole week, in one process
  build/lem replay demo/scenario.yaml --set levels.community.mechanism=none
The scenario, demo/scenario.yaml, is commented: edit it and run it again.
EOF
}

case ${1-} in
demo)
    install build
    build
    demo
    ;;
test)
    install build test
    build "${@:2}"
    make -s -C "$root/build" -j "$(nproc)" check
    ;;
build)
    install build "${@:2}"
    build
    ;;
deps) install build test lint ;;
-h | --help) usage ;;
*)
    usage >&2
    exit 2
    ;;
esac
