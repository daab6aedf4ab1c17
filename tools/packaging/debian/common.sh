#!/bin/sh
set -e

ACCOUNT=_hivehive
DATA=/var/lib/hivehive
OWN_UNIT=/etc/systemd/system/hivehive.service

has_systemd() {
    [ -d /run/systemd/system ]
}

# The units of stations that were set up without this package, under whatever name.
owners_units() {
    {
        [ ! -f $OWN_UNIT ] || echo $OWN_UNIT
        grep -ls '^# Written by .hivehive service.' /etc/systemd/system/*.service \
            /home/*/.config/systemd/user/*.service || true
    } | sort -u
}

# The names of the units that run this package's program. An owner's unit of the same name hides
# the package's, and is not ours to stop or start unless it runs that program too.
our_units() {
    if [ ! -f $OWN_UNIT ] && getent passwd $ACCOUNT >/dev/null; then
        echo hivehive.service
    fi
    grep -ls '^ExecStart=/usr/bin/hivehive\b' /etc/systemd/system/*.service | sed 's|.*/||'
}

tell_units() {
    has_systemd || return 0
    for unit in $(our_units); do
        deb-systemd-invoke "$1" "$unit" || true
    done
}
