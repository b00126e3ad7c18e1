#!/usr/bin/env bash
# Runs examples/slurm on a Slurm of one node, whose configuration and daemons are its own and end with it.
# Run it as root on Debian, after `npm run build`, with MAFW_TEST_POSTGRESQL set. It takes about three minutes.
set -euo pipefail
project=$(realpath "$(dirname "$0")/../..")
server=${MAFW_TEST_POSTGRESQL:?Set it as CONTRIBUTING.md describes.}
for program in slurmctld slurmd sbatch munged psql; do
  command -v $program >/dev/null || { echo "It needs the packages slurm-wlm and postgresql-client." >&2; exit 2; }
done

work=$(mktemp -d)
chmod 755 "$work"
database=mafw_slurm_$$
export SLURM_CONF=$work/slurm.conf LAB_DATABASE=${server%/*}/$database PATH=$work/bin:$PATH IDLE=5

eventually() {
  for _ in $(seq 240); do "$@" && return; sleep 1; done
  return 1
}
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }

clean_up() {
  local code=$?
  set +e
  [ $code = 0 ] || tail -n 20 "$work"/*.log "$work"/lab/slurm-*.out
  [ -s "$work/slurmctld.pid" ] && scancel --partition=all && eventually queue_is_empty
  kill $(jobs -p)
  wait
  psql -q "$server" -c "drop database if exists $database with (force)"
  rm -rf "$work"
  exit $code
}
trap clean_up EXIT

check() {
  local title=$1
  shift
  if "$@"; then echo "ok      $title"; else echo "FAILED  $title"; exit 1; fi
}
free_port() { node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(`${s.address().port}`); s.close(); })'; }
node_is_idle() { [ "$(sinfo --noheader --format=%t)" = idle ]; }
has_rows() { [ "$(psql -At "$LAB_DATABASE" -c "select count(*) from walk" 2>/dev/null)" = "$1" ]; }
tasks_in_state() { [ "$(squeue --noheader --array --jobs="$1" --states="$2" | wc -l)" = "$3" ]; }
lacks() { ! grep -E "$@"; }

cd "$work"
mkdir bin state spool
ln -s "$project/dist/cli/main.cjs" bin/mafw
# Jobs are not bound to cores here, so a worker can learn of its share from Slurm's variables alone.
cat >slurm.conf <<END
ClusterName=mafw
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=node Default=YES
END
(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" --pid-file="$work/munged.pid" \
  --seed-file="$work/munge.seed" >munged.log 2>&1 &
eventually test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D -N node >slurmd.log 2>&1 &
check "$(sinfo --version) has a node" eventually node_is_idle

psql -q "$server" -c "create database $database"
cp -r "$project/examples/slurm" lab
cd lab
# One item lasts for as long as the file `hold` exists, and its program fails when it is signalled.
cat - "$project/examples/slurm/walk.py" >walk.py <<'END'
import os, signal, sys, time
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
while sys.argv[1].endswith("_1.json") and os.path.exists("hold"):
    open("held", "w").close()
    time.sleep(0.5)
END
touch hold
mafw sync lab.toml >../sync.log 2>&1 &
sync=$!

job=$(sbatch --parsable --array=1 --cpus-per-task=1 --time=1 --export=ALL,IDLE=60 workers.sbatch)
check "a worker takes the long item" eventually test -e held
check "it takes --jobs from its allocation" grep -q "for 1 item at a time" slurm-"$job"_1.out
check "it reaches its time limit" eventually tasks_in_state "$job" TIMEOUT 1
check "it stops in order" grep -q Stopping slurm-"$job"_1.out

rm hold
job=$(ulimit -v $((16 * 1024 * 1024)) && sbatch --parsable --cpus-per-task=1 workers.sbatch)
check "the array drains the backlog under ulimit -v of 16 GB" eventually has_rows 6
check "sync exits with 0" wait $sync
check "the long item was handed back, not lost or failed" lacks "fell silent|failed" ../sync.log
check "all four workers exit with 0" eventually tasks_in_state "$job" COMPLETED 4
check "they exit because they are idle" [ "$(grep -l "No item has come" slurm-"$job"_*.out | wc -l)" = 4 ]
echo "All checks passed."
