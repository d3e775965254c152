#!/bin/sh
# Installs the Debian packages that are missing for some of: build test bench lint fuzz wheel deb.
set -eu

packages_for() {
    case $1 in
    build) echo gcc g++ libc6-dev make pkg-config libmicrohttpd-dev libjansson-dev libopenblas-dev liblapacke-dev \
        libsqlite3-dev libcurl4-gnutls-dev zlib1g-dev libzip-dev libexpat1-dev libunistring-dev curl ;;
    test) echo check git openssl python3-numpy python3-scipy python3-mpmath python3-pytest python3-pytest-xdist \
        python3-jsonschema python3-yaml python3-distributed python3-build python3-venv python3-wheel python3-setuptools \
        python3-pip python3-tqdm python3-tornado python3-selenium chromium chromium-driver nginx-light prometheus \
        python3-pandas python3-sklearn python3-matplotlib systemd nodejs npm $(packages_for wheel) $(packages_for deb) ;;
    wheel) echo binutils patchelf python3-build python3-setuptools python3-wheel ;;
    deb) echo binutils dpkg-dev ;;
    bench) echo wrk python3-fastapi python3-uvicorn python3-uvloop python3-httptools ;;
    lint) echo clang-format clang-tidy flake8 mypy ;;
    fuzz) echo clang libclang-rt-14-dev python3-numpy python3-scipy python3-pytest ;;
    *) echo "setup.sh: no group of packages is called $1" >&2; exit 2 ;;
    esac
}

# Other builds of these serve as well, and some conflict with Debian's.
is_present() {
    case $1 in
    nodejs) command -v node ;;
    npm | git | curl | clang-format | clang-tidy) command -v "$1" ;;
    nginx-light) [ -x /usr/sbin/nginx ] ;;
    libcurl4-gnutls-dev) pkg-config --exists libcurl ;;
    *) dpkg-query -W -f '${db:Status-Status}' "$1" | grep -qx installed ;;
    esac >/dev/null 2>&1
}

wanted=$(for group in "$@"; do packages_for "$group"; done)

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This system has no apt. Install its equivalents of these Debian packages:" $wanted
    exit 0
fi

missing=$(for package in $wanted; do is_present "$package" || echo "$package"; done)
[ -n "$missing" ] || exit 0

as_root=
if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || { echo "As root, run: apt-get install" $missing >&2; exit 1; }
    as_root=sudo
fi
echo "Installing:" $missing
$as_root apt-get update -qq

# The tests want the programs of nginx and prometheus, not their services.
no_services=/usr/sbin/policy-rc.d
if [ ! -e $no_services ]; then
    trap '$as_root rm -f $no_services' EXIT
    printf '#!/bin/sh\nexit 101\n' | $as_root install -m 755 /dev/stdin $no_services
fi
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
for package in $missing; do
    case $package in
    nginx-light | prometheus) $as_root systemctl disable --quiet "${package%-light}" 2>/dev/null || true ;;
    esac
done
