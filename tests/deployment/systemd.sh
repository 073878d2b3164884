#!/bin/bash
# Runs as a service in the guest of tools/test-systemd, which types each "sim: ..." into the
# simulator. No package of rtio is installed yet.
# shellcheck source=tests/deployment/checks.sh
. /srv/checks.sh

site=/etc/rtio/site.toml
stty -onlcr
echo
uname -rv

soon() { within 90 "$@"; }
property() { systemctl show --value -p "$1" rtiod; }
has() { shows "^$2\$" property "$1"; }
is_good() { shows "\"value\":$2,\"quality\":\"good\"" rtioctl --json get "$1"; }
runs_anew() { has SubState running && [ "$(property MainPID)" != "$1" ]; }
logged() { shows "$1" journalctl -o cat -u rtiod; }
as() { runuser -u "$1" -- "${@:2}"; }
thread_is() { shows "^ *$2\$" bash -c "ps -eLo comm=,cls=,rtprio=,psr= | sed -n 's|^$1 ||p' | tr -s ' '"; }

check "the packages install" dpkg -i /srv/librtio0_*.deb /srv/rtio_*.deb
check "without a site file, the unit is not failed" has ActiveState inactive
check "systemd finds no fault in the units" \
    is_silent systemd-analyze verify --man=no rtiod.service rtio-{tune,journal,modbus,mqtt,metrics,web}.service
udevadm control --reload
udevadm trigger --settle --subsystem-match=tty
check "ModemManager is told to keep off" shows ID_MM_PORT_IGNORE=1 udevadm info /dev/ttyS1

echo 'wrong = true' >$site
systemctl start rtiod 2>/dev/null
sleep 4
check "a wrong site file fails the unit" has ActiveState failed
check "and is not tried again" has NRestarts 0
check "the journal names the line" logged "$site:1"

sed 's/^\[service\]/&\ncommand_group = "rtio-command"/' /srv/site.toml >$site
# One link dials the other, so that the sandbox must allow a look-up, a listener and a connection.
cat >>$site <<END

[[starcom]]
name = "server"
mode = "server"
listen = "127.0.0.1"
hosts = ["127.0.0.1"]

[[starcom]]
name = "client"
hosts = ["localhost"]
END
echo '127.0.0.1 localhost' >/etc/hosts
check "the unit starts" systemctl start rtiod
check "as the user rtio" shows '^rtio$' ps -o user= -p "$(property MainPID)"
check "with no capability" shows 'CapEff:\s0*$' cat "/proc/$(property MainPID)/status"
check "with locked memory" shows 'VmLck:\s*[1-9]' cat "/proc/$(property MainPID)/status"
soon "with SCHED_FIFO 80 on the isolated CPU" thread_is rtio-rt 'FF 80 1'
for link in north yard fire; do
    soon "$link is up on its 16550" is_good $link/up true
done
soon "TCP works both ways" is_good server/up true
echo "sim: alarm north/pm1/cable_a/17"
soon "an alarm arrives" is_good north/pm1/cable_a/17 true

useradd outsider
useradd -G rtio reader
useradd -G rtio,rtio-command guard
check "an outsider cannot read" ends 1 '[Pp]ermission' as outsider rtioctl get north/up
check "the group rtio can" as reader rtioctl get north/up
check "but cannot command" ends 1 rejected as reader rtioctl set north/rom/relays/8 true
soon "the group rtio-command can" as guard rtioctl set north/rom/relays/8 true
check "by hand, the user rtio gets its limits" shows '^99 unlimited$' \
    as rtio bash -c "echo \$(ulimit -r) \$(ulimit -l)"

rtio-modbus --print-map >/etc/rtio/modbus.toml
echo 'OPTIONS="--allow-writes --listen 127.0.0.1:502"' >/etc/default/rtio-modbus
echo 'OPTIONS="--site guest --broker localhost"' >/etc/default/rtio-mqtt
echo 'a long password' | rtio-web user add ana --users /etc/rtio/users.toml --role operator
echo 'OPTIONS="--users /etc/rtio/users.toml --journal /var/lib/rtio-journal/journal.db' \
    '--allow north/rom/relays/7:set"' >/etc/default/rtio-web
console() { curl -s -b /tmp/cookies -c /tmp/cookies "http://127.0.0.1:8080/api/$1" "${@:2}"; }
check "the clients' units start" systemctl start mosquitto rtio-{journal,modbus,mqtt,metrics,web}
soon "a Modbus master moves a relay" mbpoll -1 -0 -o 10 -p 502 -t 0 -r 6 127.0.0.1 1
soon "a reader finds that in the journal, with its sender" shows '"user":"rtio-modbus"' \
    as reader rtio-journal query --json north/rom/relays/7
soon "the broker has the site" shows true mosquitto_sub -t rtio/guest/online -C 1 -W 5
soon "the metrics are served" shows '^rtio_up 1' curl -s http://127.0.0.1:9464/metrics
soon "an operator logs in to the console" shows operator \
    console login --json '{"user":"ana","password":"a long password"}'
soon "and the console reads the journal" shows '"records"' console history
systemctl restart rtio-web
soon "the login outlasts a restart, and commands" shows '"done"' console commands \
    --json '{"target":"north/rom/relays/7","command":"set","arguments":{"value":true}}'
soon "the journal has the operator's name" shows '"ana"' as reader rtio-journal query north/rom/relays/7
systemctl stop rtio-{journal,modbus,mqtt,metrics,web}
check "the journal can be read while it is stopped" shows relays/7 as reader rtio-journal query

check "the kernel has the command line that rtio-tune asks for" shows 'ok .*isolcpus' rtio-tune
check "doctor finds the throttling" shows '"rt_throttling","ok":false' bash -c 'rtioctl --json doctor | cat'
rtio-tune --apply | sed 's/^/    /'
check "rtio-tune --apply succeeds" test "${PIPESTATUS[0]}" -eq 0
soon "a UART's interrupt thread is raised and moved" thread_is irq/3-ttyS1 'FF 85 1'
check "the unbound workers are moved" shows '^2$' cat /sys/devices/virtual/workqueue/cpumask
rtioctl doctor --config $site | sed 's/^/    /'
check "doctor is content" test "${PIPESTATUS[0]}" -eq 0
check "the tuning unit can be enabled" systemctl enable rtio-tune

service=$(property MainPID)
is_same_service() { has MainPID "$service" && has NRestarts 0; }
runs_installed() { shows '^/usr/bin/rtiod$' readlink "/proc/$(property MainPID)/exe"; }
# Not "down", since in an emulator a hand-over can outlast the heartbeat's 0.8 s.
was_never_stale() { shows reloaded cat /tmp/watched && ! grep '"lost"\|"stale"\|/relays/' /tmp/watched; }
rtioctl --json watch north/rom/relays north/pm1 server >/tmp/watched &
printf '\n[[zone]]\nname = "added"\nany = ["north/pm1/tamper"]\n' >>$site
soon "status sees the changed site file" shows '"config_current":false' rtioctl --json status
check "--diff names the change" shows 'add zone/added' rtiod --config $site --check --diff
check "the unit reloads" systemctl reload rtiod
check "and has the new zone" is_good zone/added false
check "with SCHED_FIFO 80 again" thread_is rtio-rt 'FF 80 1'
check "and locked memory" shows 'VmLck:\s*[1-9]' cat "/proc/$service/status"
cp $site /tmp/good.toml
echo 'wrong = true' >>$site
check "a wrong site file fails the reload" ends 1 failed systemctl reload rtiod
soon "the journal names the cause" logged 'rejected: .*wrong'
check "the package is upgraded, with that file in place" dpkg -i /srv/rtio_*.deb
check "which changes the program" runs_installed
check "and keeps the running site" is_good zone/added false
cp /tmp/good.toml $site
dpkg-divert --quiet --local --rename --add /usr/bin/rtiod
install /bin/false /usr/bin/rtiod
check "an upgrade to a broken program says so" shows 'has not taken over' dpkg -i /srv/rtio_*.deb
rm /usr/bin/rtiod
dpkg-divert --quiet --local --rename --remove /usr/bin/rtiod
rm /run/rtio/image
soon "a deleted image is replaced" is_good north/rom/relays/8 true
sleep 7
journalctl -o cat -u rtiod | grep -o 'stood still for [0-9]* ms' | sed 's/^/    /'
check "through all that, it is the same process" is_same_service
check "and a watcher has seen nothing stale and no relay move" was_never_stale
kill $!

check "the watchdog has been fed so far" has NRestarts 0
service=$(property MainPID)
kill -STOP "$service"
soon "the watchdog restarts a stopped service" runs_anew "$service"
check "the journal says why" logged 'Watchdog timeout'
soon "the relay has kept its state" is_good north/rom/relays/8 true
soon "the new interrupt thread is tuned too" thread_is irq/3-ttyS1 'FF 85 1'

check "the first release can be put back" dpkg -i /srv/release/{librtio0,rtio}_*.deb
soon "and polls" is_good north/rom/relays/8 true
service=$(property MainPID)
check "it is upgraded" dpkg -i /srv/librtio0_*.deb /srv/rtio_*.deb
check "by a restart, since it cannot reload" runs_anew "$service"
soon "it polls again" is_good north/rom/relays/8 true

systemctl stop rtiod
check "it stops cleanly" has Result success
check "its last values stay, as stale" ends 3 '"value":true,"quality":"stale"' \
    rtioctl --json get north/rom/relays/8
systemd-analyze security rtiod | tail -n 1
check "its exposure is below 2.5" systemd-analyze security --threshold=24 rtiod

systemctl start rtiod
check "a purge says that it keeps the relays' state" shows 'kept in /var/lib/rtio' dpkg --purge rtio
check "and does" shows value grep -r value /var/lib/rtio
check "and the site file" test -s $site
check "the service is gone" ends 1 '^0$' pgrep -c -x rtiod

[ $failures -eq 0 ] || journalctl -o cat -u rtiod | sed 's/^/    /'
echo finished
stty onlcr # Waits until the console has sent everything.
