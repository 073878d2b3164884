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

as_user rtio-journal --db /tmp/journal.db >/tmp/journal.log 2>&1 &
as_user rtio-web --listen 127.0.0.1:18080 --journal /tmp/journal.db --plan $examples/sites/demo.svg \
    >/tmp/web.log 2>&1 &
# By bash alone, which adds no package that rtio-web might be missing.
fetch() {
    exec 3<>/dev/tcp/127.0.0.1/18080 && printf 'GET %s HTTP/1.0\r\nHost: localhost\r\n\r\n' "$1" >&3 && cat <&3
}
within 30 "the console serves its page" shows 'api/console' fetch /console.js
within 30 "and the journal's report" shows '"records"' fetch /api/history

# Either verdict will do, since the host may stall.
rtio-bench --minutes 1 --report /tmp/bench.html | tee /tmp/bench.log
check "rtio-bench has timed each window" shows '^3$' grep -c ', [1-9][0-9]* samples' /tmp/bench.log
check "and has written its report" grep -q "kept the protocols' windows" /tmp/bench.html

check "python3-rtio installs" add /srv/python3-rtio_*.deb
check "the Python example reads a live point" \
    shows "$live" as_user python3 $examples/watch.py north/pm1/online

check "every link of the manual works" python3 /srv/links.py /usr/share/doc/rtio
as_user timeout 20 python3 $examples/watch_async.py north/pm1/tamper north/rom/relays/7 >/tmp/async.log 2>&1 &
within 20 "the asyncio example moves a relay" grep -q ': done$' /tmp/async.log

check "tshark installs" add tshark
for filter in 'north ipp.address == 2' 'yard star.reader' 'fire panel.device == 17' 's100 starcom.point == 9'; do
    check "it filters by rtio.${filter#* }" \
        shows '^ *[0-9]' as_user tshark -r "/srv/${filter%% *}.pcap" -Y "rtio.${filter#* }"
done

check "librtio-dev installs" add /srv/librtio-dev_*.deb g++ pkg-config
check "a C program builds against the package, and reads a live point" \
    builds "gcc -o watch $examples/watch.c \$(pkg-config --cflags --libs rtio)"
check "a C++ program does" \
    builds "g++ -std=c++20 -o watch $examples/watch.cpp \$(pkg-config --cflags --libs rtio)"

check "CMake installs" add cmake make
as_user mkdir cmake
cat >cmake/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.22)
project(watch CXX)
find_package(rtio 0.1 REQUIRED)
add_executable(watch $examples/watch.cpp)
target_link_libraries(watch rtio::rtio)
END
check "a CMake project does" builds 'cmake -S cmake -B cmake && cmake --build cmake && ln -s cmake/watch'

# With Debian's wheels for the build, so that no index is needed.
pip() { as_user env PIP_NO_INDEX=1 PIP_FIND_LINKS=/usr/share/python-wheels "$1/bin/pip" "${@:2}"; }
check "pip installs" add git python3-venv python3-wheel-whl
chown -R tester /srv/rtio.git
as_user python3 -m venv from-git
as_user python3 -m venv from-wheel
as_user git clone --quiet /srv/rtio.git source
check "pip installs the module from a git URL" pip from-git install git+file:///srv/rtio.git
check "pip builds a wheel" pip from-git wheel ./source
check "and installs that" pip from-wheel install rtio-*-py3-none-any.whl
for venv in from-git from-wheel; do
    check "the module $venv reads a live point" \
        shows "$live" as_user $venv/bin/python $examples/watch.py north/pm1/online
done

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
check "a Meson project builds against a git URL, and reads a live point" \
    builds 'meson setup build && ninja -C build -j 2 && ln -s build/watch'

check "the packages are purged" dpkg --purge rtio python3-rtio librtio0
check "nothing of them is left" is_silent find /etc /usr -name 'rtio*' -o -name 'librtio*' -o -name '*-rtio*'
check "the module from pip says what it lacks" \
    ends 1 'install the package librtio0' as_user from-git/bin/python -c 'import rtio'
echo finished
