#!/bin/sh
# assemble.sh VERSION FOLDER, from the top of the tree: what `make install` installs, the systemd unit, the Python client
# and the manual, as one Debian package.
set -eu
version=$1 folder=$2
umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The layout in which dpkg-shlibdeps expects a package.
root=$work/debian/tangentd
libraries=lib/$(dpkg-architecture --query DEB_HOST_MULTIARCH)

${MAKE:-make} --silent install DESTDIR="$root" PREFIX=/usr LIB_FOLDER="$libraries"
library=$(echo "$root/usr/$libraries"/libtangent.so.*)
strip --strip-unneeded "$root/usr/bin/tangentd" "$library"
chmod 644 "$library"
sed 's|/usr/local/bin|/usr/bin|; s|^# For /etc/systemd/system. |# |' docker/tangentd.service |
    install -D -m 644 /dev/stdin "$root/lib/systemd/system/tangentd.service"
install -D -m 644 -t "$root/usr/lib/python3/dist-packages/tangentd" api/clients/python/tangentd/*.py \
    api/clients/python/tangentd/py.typed
install -D -m 644 -t "$root/usr/share/doc/tangentd" README.md
install -D -m 644 -t "$root/usr/share/doc/tangentd/docs" docs/*.*
install -D -m 755 -t "$root/DEBIAN" packages/deb/postinst packages/deb/prerm packages/deb/postrm
echo 'activate-noawait ldconfig' > "$root/DEBIAN/triggers"
(cd "$root" && find lib usr -type f -exec md5sum {} + | sort -k 2) > "$root/DEBIAN/md5sums"

touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O --warnings=0 "$root/usr/bin/tangentd" "$library")
sed "s/@VERSION@/$version/; s/@ARCHITECTURE@/$(dpkg --print-architecture)/; s/@SIZE@/$(du -sk "$root" | cut -f 1)/
    s/@DEPENDS@/${depends#shlibs:Depends=}/; s/@MAINTAINER@/${DEBFULLNAME:-tangentd} <${DEBEMAIL:-root@localhost}>/" \
    packages/deb/control.in > "$root/DEBIAN/control"
mkdir -p "$folder"
dpkg-deb --root-owner-group --build "$root" "$folder"
