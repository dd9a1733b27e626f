#!/bin/sh
# What the archive of `make gpu-check` runs once it is unpacked. It needs a POSIX shell, and the driver.
set -eu
cd "$(dirname "$0")"
top=$PWD
deadline=$(($(date +%s) + 450))
run="$top/lib/ld-linux-x86-64.so.2 --library-path $top/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
export PGHOST="$top/cluster" PGPORT=5432 PGUSER=postgres PGDATABASE=postgres LC_ALL=C

sql() { $run ./psql -Xq -v ON_ERROR_STOP=1 "$@"; }

owner=''
if [ "$(id -u)" = 0 ]; then
    owner="$run ./setpriv --reuid=65534 --regid=65534 --clear-groups"
    chmod -R a+rX .
    chown -R 65534:65534 cluster
fi
chmod -R go= cluster/data
# shellcheck disable=SC2086
$owner $run "$top/$(readlink postgres)" -D cluster/data -k "$PGHOST" -c listen_addresses= -c fsync=off -c jit=off \
    -c dynamic_shared_memory_type=mmap -c xpred.max_threads=64 -c xpred.cache_size=1GB 2>log &
server=$!
trap 'kill -INT $server 2>/dev/null && wait $server' EXIT
trap 'exit 1' INT TERM
until sql -c '' 2>/dev/null; do
    kill -0 $server 2>/dev/null || { cat log; exit 1; }
    sleep 1
done

sql -f report.sql -c 'SELECT * FROM xpred_devices()' -c 'CALL require_gpu()'
echo "Property tests, against GMP and the CPU engine"
$run ./cuda.test >tests 2>&1 || { cat tests; exit 1; }
echo "$(grep -c '^ok' tests) passed. Generating the workloads"
for workload in mine maps traces; do
    sql -f workloads/$workload.sql
done

# The default schedule has every job first, in case time runs out.
for engine in $(sql -Atc 'SELECT id FROM engines ORDER BY id'); do
    for job in $(sql -Atc 'SELECT id FROM jobs ORDER BY id'); do
        left=$((deadline - $(date +%s)))
        [ $left -gt 0 ] || break 2
        PGOPTIONS="-c statement_timeout=${left}s" sql -c "CALL measure($job, $engine)" || true
    done
done
sql -c 'TABLE report' -c 'SELECT verdict()'
