# shellcheck shell=bash
# Makes and enters a minimal Debian 12 root. Sourced by the scripts beside it.

CHECKOUT=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
MARK=.spantree-test-root

fail() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

step() {
    printf '\n=== %s\n' "$*"
}

# require PROGRAM:PACKAGE...
require() {
    ((EUID == 0)) || fail "run this with sudo"
    local pair
    for pair in "$@"; do
        command -v "${pair%:*}" >/dev/null || fail "run: sudo apt-get install ${pair#*:}"
    done
}

# inside ROOT online|offline COMMAND: every mount and process ends with the command's namespaces.
# Not chroot: Mininet joins its hosts' mount namespaces, and that would lead out of one.
inside() {
    local network=()
    [[ $2 == online ]] || network=(--net)
    # shellcheck disable=SC2016
    env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 \
        DEBIAN_FRONTEND=noninteractive \
        unshare --mount --pid --fork --kill-child "${network[@]}" bash -ec '
            [[ $1 == online ]] || ip link set lo up
            mount --bind "$0" "$0"
            cd "$0"
            mount -t proc proc proc
            mount -t sysfs sysfs sys
            mount -t tmpfs tmpfs run
            mount --rbind /dev dev
            mount -t tmpfs tmpfs dev/shm
            pivot_root . mnt
            hash -r
            umount --lazy /mnt
            cd /
            bash -euo pipefail -c "$2"
            exit' "$@" </dev/null
}

# make_root ROOT: with a user `vagrant` who may use sudo, as in a Vagrant box, and little else.
make_root() {
    local root=$1 mirror
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Codename: bookworm')
    [[ $mirror ]] || fail "apt knows no source of Debian 12: this needs a Debian 12 machine"
    debootstrap --variant=minbase --include=sudo bookworm "$root" "${mirror%%$'\n'*}" >/dev/null
    copy_client_settings "$root"
    # Installing Open vSwitch must not start it in this machine's network.
    install <(printf '#!/bin/sh\nexit 101\n') "$root/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/throwaway"
    echo "127.0.0.1 localhost $(hostname)" >"$root/etc/hosts"
    echo 'vagrant ALL=(ALL) NOPASSWD: ALL' >"$root/etc/sudoers.d/vagrant"
    inside "$root" offline 'useradd --create-home --shell /bin/bash vagrant'
    touch "$root/$MARK"
}

# These scripts delete and install in the folder that they are given, so it must be their own.
require_root_folder() {
    [[ -e $1/$MARK ]] || fail "$1 is not a root that clean-root has made"
}

# The root reaches packages the way this machine does.
copy_client_settings() {
    local root=$1 trusted=/etc/host-certificates.crt
    rm "$root/etc/apt/sources.list"
    find /etc/apt/sources.list* -type f -exec cp --parents -t "$root" {} +
    cp /etc/ssl/certs/ca-certificates.crt "$root$trusted"
    {
        apt-config dump | grep -E '^Acquire::(https?::|Check-)' || true
        echo "Acquire::https::CaInfo \"$trusted\";"
    } >"$root/etc/apt/apt.conf.d/99host"
    {
        printf '[global]\ncert = %s\n' "$trusted"
        python3 -m pip config list |
            sed -nE "s/^[^.]+\.(index-url|proxy|trusted-host)='(.*)'$/\1 = \2/p" |
            tac | sort --unique --stable --key 1,1
    } >"$root/etc/pip.conf"
}

# clone_into ROOT: what is committed, at the place of Vagrant's synced folder.
clone_into() {
    rm -rf --one-file-system "$1/vagrant"
    git -c safe.directory='*' clone --quiet --no-hardlinks "$CHECKOUT" "$1/vagrant"
    inside "$1" offline 'chown -R vagrant: /vagrant'
    echo "Commit $(git -c safe.directory='*' -C "$1/vagrant" rev-parse --short HEAD)"
}
