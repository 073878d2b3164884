#!/bin/bash
# Runs as root in the clean Debian root of tools/test-package.
# shellcheck source=tests/deployment/checks.sh
. /srv/checks.sh

examples=/usr/share/doc/rtio/examples
site=$examples/sites/demo.toml
live='^north/pm1/online = true (good)$'
export RTIO_DIR=/dev/shm/rehearsal

add() { apt-get install -y -qq --no-install-recommends "$@"; }
as_user() { runuser -u tester -- "$@"; }
# builds COMMAND: a shell command, which makes a program that must then read a live point.
builds() { as_user sh -ec "$1" && shows "$live" as_user ./watch north/pm1/online && rm watch; }

useradd --create-home tester
cd /home/tester || exit

# The service comes first and alone, so that nothing else can make up for a missing dependency.
check "rtio installs" add /srv/rtio_*.deb /srv/librtio0_*.deb || exit
check "the user rtio is in dialout" shows '\bdialout\b' id -nG rtio
check "the user rtio is in rtio-command" shows '\brtio-command\b' id -nG rtio
check "the unit is enabled" test -e /etc/systemd/system/multi-user.target.wants/rtiod.service
check "the tuning unit is not" test ! -L /etc/systemd/system/rtiod.service.wants/rtio-tune.service
check "the limits are a conffile" shows limits.d/rtio.conf dpkg-query -W -f "\${Conffiles}" rtio
check "the manual is there" test -s /usr/share/doc/rtio/docs/install.md
for program in $(dpkg -L rtio | sed -n 's|^/usr/bin/||p'); do
    check "$program runs" shows Usage as_user "$program" --help
    check "$program has a man page" compgen -G "/usr/share/man/man?/$program.?.gz"
    check "$program has completion" shows "_rtio $program" \
        bash -c ". /usr/share/bash-completion/completions/$program && complete -p"
done

as_user rtio-sim --config $site --rehearse $RTIO_DIR >/tmp/sim.log 2>&1 &
within 30 "the simulator runs" grep -q ^ready /tmp/sim.log
as_user rtiod --config $site --rehearse $RTIO_DIR >/tmp/rtiod.log 2>&1 &
within 30 "the service polls it" shows '"value":true' as_user rtioctl --json get north/pm1/online
check "the service is not root" shows '^tester$' stat -c %U $RTIO_DIR/image
check "a relay moves" as_user rtioctl set north/rom/relays/8 true

check "python3-rtio installs" add /srv/python3-rtio_*.deb
check "the Python example reads a live point" \
    shows "$live" as_user python3 $examples/watch.py north/pm1/online

check "librtio-dev installs" add /srv/librtio-dev_*.deb g++ pkg-config
check "a C program builds against the package, and reads a live point" \
    builds "gcc -o watch $examples/watch.c \$(pkg-config --cflags --libs rtio)"
check "a C++ program does" \
    builds "g++ -std=c++20 -o watch $examples/watch.cpp \$(pkg-config --cflags --libs rtio)"

# Without the installed headers and pkg-config file, only the subproject can provide rtio.
cp $examples/watch.cpp .
check "librtio-dev is removed" dpkg --purge librtio-dev
check "a subproject's needs install" add git libboost-dev meson nlohmann-json3-dev
as_user mkdir subprojects
cat >subprojects/rtio.wrap <<END
[wrap-git]
url = file:///srv/rtio.git
revision = HEAD

[provide]
dependency_names = rtio
END
cat >meson.build <<END
project('watch', 'cpp', default_options: ['cpp_std=c++20'])
executable('watch', 'watch.cpp', dependencies: dependency('rtio'))
END
chown -R tester /srv/rtio.git
check "a Meson project builds against a git URL, and reads a live point" \
    builds 'meson setup build && ninja -C build -j 2 && ln -s build/watch'

check "the packages are purged" dpkg --purge rtio python3-rtio librtio0
check "nothing of them is left" is_silent find /etc /usr -name 'rtio*' -o -name 'librtio*' -o -name '*-rtio*'
echo finished
