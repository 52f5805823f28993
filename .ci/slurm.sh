#!/bin/sh
# Starts a one-node Slurm on loopback for the tests, or with "stop" ends it. Needs root, slurm-wlm and munge.
# It has its own configuration, munge key and ports, so a Slurm that the machine already runs is left alone.
set -eu

state=/var/tmp/rankwise-slurm
export SLURM_CONF="$state/slurm.conf"
PATH="$PATH:/usr/sbin"

stop() {
  for daemon in slurmd slurmctld munged; do
    pid=$(cat "$state/$daemon.pid" 2>/dev/null) || continue
    [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = "$daemon" ] || continue
    kill "$pid"
    for _ in $(seq 100); do
      # A process that has ended but is not yet reaped has no executable.
      [ -e "/proc/$pid/exe" ] || break
      sleep 0.1
    done
  done
  rm -rf "$state"
}

configure() {
  mkdir -m 755 "$state"
  mkdir "$state/controller" "$state/node"
  (umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
  cat >"$SLURM_CONF" <<CONF
ClusterName=rankwise
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=32
PartitionName=test Nodes=localhost Default=YES MaxTime=10 State=UP
CONF
}

start() {
  munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" --pid-file="$state/munged.pid" \
    --log-file="$state/munged.log" --seed-file="$state/munged.seed"
  slurmctld -c
  slurmd -N localhost
  for _ in $(seq 100); do
    [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ] && return
    sleep 0.2
  done
  tail "$state"/*.log >&2
  echo "Slurm did not start." >&2
  exit 1
}

stop
[ "${1:-}" = stop ] && exit
configure
start
echo "Slurm is running. To use it: export SLURM_CONF=$SLURM_CONF"
