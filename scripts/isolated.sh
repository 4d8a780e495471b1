# Sourced by the scripts that test against real daemons, which pass their arguments to pytest.
#
# It starts the script again in namespaces of its own. There the only network is loopback, so
# nothing reaches a daemon from outside, and every process ends when the script does.
# The script gets $scratch, a temporary folder, and the functions below.
set -euo pipefail

if (($$ != 1)) || [[ ! ${SIMSTUDY_ISOLATED:-} ]]; then
    ((EUID == 0)) || { echo "$0 must be run as root" >&2 && exit 2; }
    SIMSTUDY_PYTHON=${SIMSTUDY_PYTHON:-$("$(dirname "$0")/bootstrap" test)/bin/python}
    export SIMSTUDY_PYTHON SIMSTUDY_ISOLATED=1
    exec unshare --net --uts --pid --mount-proc --kill-child bash "$0" "$@"
fi
cd "$(dirname "$0")/.."

ip link set lo up
# No name can be resolved unless the machine has an address besides 127.0.0.1.
ip addr add 127.0.0.2/8 dev lo
hostname localhost

scratch=$(mktemp -d)
mount -t tmpfs -o mode=755 tmpfs "$scratch"
trap 'umount --lazy "$scratch"; rmdir "$scratch"' EXIT

# start COMMAND...: run a daemon in the background.
start() {
    "$@" >>"$scratch/daemons.log" 2>&1 &
}

# await CONDITION: wait until a shell condition holds, for at most three minutes.
await() {
    local deadline=$((SECONDS + 180))
    until eval "$1" &>/dev/null; do
        if ((SECONDS > deadline)); then
            cat "$scratch/daemons.log" >&2
            echo "$0 waited in vain for: $1" >&2
            exit 1
        fi
        sleep 0.2
    done
}

# run_tests SITE ARGUMENT...: run the tests that need this site.
run_tests() {
    SIMSTUDY_TEST_SITE=$1 "$SIMSTUDY_PYTHON" -m pytest "tests/sites/test_$1.py" "${@:2}"
}
