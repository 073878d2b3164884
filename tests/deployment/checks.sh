# For the scripts that run inside a test's Debian root. Whoever runs them counts the lines
# "ok ..." and "FAILED ...", and wants to see "finished".
# shellcheck shell=bash
export NO_COLOR=1 DEBIAN_FRONTEND=noninteractive
failures=0

# within SECONDS NAME COMMAND...: tries again until the command succeeds.
within() {
    local deadline=$((SECONDS + $1)) name=$2 output
    shift 2
    until output=$("$@" 2>&1); do
        if [ $SECONDS -ge $deadline ]; then
            echo "FAILED $name"
            tail -n 40 <<<"$output" | sed 's/^/    /'
            failures=$((failures + 1))
            return 1
        fi
        sleep 1
    done
    echo "ok $name"
}

# check NAME COMMAND...
check() { within 0 "$@"; }

# shows PATTERN COMMAND...: the command succeeds, and prints a line that matches.
shows() { ends 0 "$@"; }

# ends STATUS PATTERN COMMAND...
ends() {
    local output status
    output=$("${@:3}" 2>&1)
    status=$?
    printf '%s\nexit status %s\n' "$output" $status
    [ $status -eq "$1" ] && grep -q -- "$2" <<<"$output"
}

# is_silent COMMAND...: the command succeeds, and prints nothing.
is_silent() { ! { "$@" 2>&1 || echo "exit status $?"; } | grep .; }
