#!/bin/sh
# What the archive of `make gpu-check` runs once it is unpacked. It needs a POSIX shell, `timeout`, and the driver.
# Usage: check.sh LOG-FOLDER    XPRED_CHECK_SECONDS is the limit on each run of a job.
set -eu
mkdir -p "$1"
logs=$(cd "$1" && pwd)
cd "$(dirname "$0")"
top=$PWD
run="$top/lib/ld-linux-x86-64.so.2 --library-path $top/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
psql="$run ./psql -XqAt -v ON_ERROR_STOP=1"

# shellcheck disable=SC2046
unset $(env | sed -n 's/^\(PG[A-Z_]*\)=.*/\1/p')
export PGHOST="$top/cluster" PGUSER=postgres LC_ALL=C

# step NAME SECONDS COMMAND... runs the command, and keeps its output in a log. If it fails, shows the end of that.
step() {
    name=$1 seconds=$2 started=$(date +%s)
    shift 2
    timeout -s KILL "$seconds" "$@" >"$logs/$name.log" 2>&1 && return
    tail -n 20 "$logs/$name.log"
    echo "FAILED: $name, after $(($(date +%s) - started)) s of the $seconds allowed. The logs are in $logs."
    return 1
}

# sql NAME SECONDS ARGUMENT... is a step of psql, whose output is shown.
sql() {
    name=$1 seconds=$2
    shift 2
    # shellcheck disable=SC2086
    step "$name" "$seconds" $psql "$@" && cat "$logs/$name.log"
}

owner=''
if [ "$(id -u)" = 0 ]; then
    owner="$run ./setpriv --reuid=65534 --regid=65534 --clear-groups"
    chmod -R a+rX .
    chown -R 65534:65534 cluster
fi
chmod -R go= cluster/data
# shellcheck disable=SC2086
$owner $run "$top/$(readlink postgres)" -D cluster/data -k "$PGHOST" -c listen_addresses= -c fsync=off -c jit=off \
    -c dynamic_shared_memory_type=mmap -c shared_buffers=512MB -c max_wal_size=4GB -c autovacuum=off \
    -c xpred.max_threads=64 -c xpred.cache_size=1GB 2>"$logs/server.log" &
server=$!
trap 'kill -QUIT $server 2>/dev/null && wait $server' EXIT
trap 'exit 1' INT TERM
step start 60 sh -c "until $psql -c ''; do sleep 1; done"

sql device 60 -f report.sql -c 'SELECT describe_gpu()'
echo "Running the property tests against GMP and the CPU engine, and generating the workloads"
sql mine 300 -f workloads/mine.sql -f workloads/traces.sql -f workloads/samples.sql &
mine=$!
sql maps 300 -f workloads/maps.sql &
maps=$!
# shellcheck disable=SC2086
step properties 300 $run ./cuda.test
echo "$(grep -c '^ok' "$logs/properties.log") passed"
wait $mine
wait $maps
sql prepare 300 -c 'CALL thin_for_stand_in()' -c CHECKPOINT -c 'SELECT heading()'

# A run that fails leaves no row, which the verdict finds. The rest are still worth seeing.
failures=0
for id in $($psql -c 'SELECT id FROM planned ORDER BY id'); do
    sql "run-$id" "${XPRED_CHECK_SECONDS:-60}" -c "SELECT measure($id)" || failures=$((failures + 1))
done
sql verdict 60 -c 'SELECT verdict()'
[ $failures = 0 ]
