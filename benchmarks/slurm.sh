#!/usr/bin/env bash
# A Slurm cluster of three nodes on this machine, and a trial of Helmert blocks on it. It needs root, and Debian's
# slurmctld, slurmd, slurm-client and munge.
#
#   benchmarks/slurm.sh trial build/struve   kills a step in mid-run, runs make again, and compares the bytes
#   benchmarks/slurm.sh start DIR            then `benchmarks/slurm.sh run DIR sinfo`, or `run DIR make -j RUN=srun`
#   benchmarks/slurm.sh stop DIR
#
# The cluster has its own key and its own network namespace, with nothing in it but the loopback.
set -euo pipefail

configure() {
  cat >"$cluster/slurm.conf" <<CONF
ClusterName=struve
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$cluster/munge.socket
StateSaveLocation=$cluster/state
SlurmdSpoolDir=$cluster/spool-%n
SlurmctldPidFile=$cluster/slurmctld.pid
SlurmdPidFile=$cluster/%n.pid
SlurmctldLogFile=$cluster/slurmctld.log
SlurmdLogFile=$cluster/%n.log
JobCompType=jobcomp/filetxt
JobCompLoc=$cluster/jobs.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1
ReturnToService=2
NodeName=node[1-3] NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 Port=[6821-6823] CPUs=1 RealMemory=2000
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
}

run() { nsenter --net="/proc/$(cat "$cluster/namespace.pid")/ns/net" env SLURM_CONF="$cluster/slurm.conf" "$@"; }

start() {
  mkdir -p "$cluster"/{state,spool-node{1,2,3}}
  chmod 755 "$cluster"
  configure
  unshare --net sleep infinity >/dev/null 2>&1 &
  echo $! >"$cluster/namespace.pid"
  until [[ $(readlink /proc/$!/ns/net) != "$(readlink /proc/self/ns/net)" ]]; do sleep 0.1; done
  run ip link set lo up
  run ip address add 127.0.0.2/8 dev lo # with no other address than 127.0.0.1, names do not resolve
  (umask 077 && head -c 128 /dev/urandom >"$cluster/munge.key")
  run munged --key-file="$cluster/munge.key" --socket="$cluster/munge.socket" --pid-file="$cluster/munged.pid" \
    --log-file="$cluster/munged.log" --seed-file="$cluster/munged.seed"
  run slurmctld -c
  for node in node1 node2 node3; do run slurmd -N $node; done
  for _ in {1..60}; do
    [[ $(run sinfo -h -t idle -o %D) == 3 ]] && return
    sleep 1
  done
  echo "the nodes did not come up; see the logs in $cluster" >&2
  return 1
}

stop() {
  for name in node1 node2 node3 slurmctld munged namespace; do
    [[ -s $cluster/$name.pid ]] || continue
    pid=$(cat "$cluster/$name.pid")
    kill "$pid" 2>/dev/null && timeout 10 tail --pid="$pid" -s 0.1 -f /dev/null || true
    rm -f "$cluster/$name.pid"
  done
}

trial() {
  local struve job
  struve=$(realpath "$1")
  trap 'stop; rm -rf "$cluster"' EXIT
  start
  cd "$cluster"
  "$struve" generate --stations 40000 --out network.snet
  for folder in alone slurm; do "$struve" split network.snet --blocks 8 --levels 2 --out $folder; done
  make -s -j2 -C alone OPTIONS=--quiet

  run make -s -j -C slurm RUN=srun OPTIONS=--quiet &
  local making=$!
  # Once the first cycle has ended, the next step that runs on the second node dies.
  until [[ -e slurm/steps/block-1.state-1 && ! -e slurm/steps/block-1.results ]] &&
    job=$(run squeue -h -t running -w node2 -o %i) && [[ $job ]] && run scancel --signal=KILL "$job"; do
    kill -0 $making
    sleep 0.05
  done
  if wait $making; then
    echo "the step had ended before it could be killed; try again" >&2
    return 1
  fi
  echo "killed job $job on node2, and make failed"

  run make -s -j -C slurm RUN=srun OPTIONS=--quiet
  for table in alone/results/*.csv; do cmp "$table" "slurm/${table#alone/}"; done
  echo "the second make gave the same bytes in all tables; jobs by node and outcome:"
  sed -E 's/.* JobState=(\S+) .* NodeList=(\S+) .*/\2 \1/' jobs.log | sort | uniq -c
}

case ${1-} in
  trial) cluster=$(mktemp -d) && trial "$2" ;;
  start | stop) cluster=$(realpath -m "$2") && "$1" ;;
  run) cluster=$(realpath "$2") && run "${@:3}" ;;
  *) sed -n '2,9s/^# \?//p' "$0" >&2 && exit 2 ;;
esac
