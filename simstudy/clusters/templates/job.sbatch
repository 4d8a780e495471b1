#!/usr/bin/env bash
# A template for an unattended run that outlives its time limit and survives pre-emption:
#
#   sbatch job.sbatch run study.yaml --out out
#   sbatch job.sbatch tables --out tables
#
# The job requeues itself as its time ends, and the same command resumes from the stored results.
#SBATCH --job-name=simstudy
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
#SBATCH --output=simstudy-%j.log
set -u

# Load modules or activate an environment here. From a clone, set SIMSTUDY to scripts/simstudy.
simstudy=${SIMSTUDY:-simstudy}
most_restarts=50

# Numba's cache is unsafe on a network disk.
NUMBA_CACHE_DIR=$(mktemp -d)
export NUMBA_CACHE_DIR
trap 'rm -rf "$NUMBA_CACHE_DIR"' EXIT

# In the background, since bash handles no signal while it waits for a command in the foreground.
"$simstudy" "$@" &
driver=$!
time_is_up=false
trap 'time_is_up=true; kill -TERM $driver' USR1
trap 'kill -TERM $driver' TERM

# A signal ends `wait` early, while the driver is still saving its results.
until wait $driver; status=$?; ! kill -0 $driver 2>/dev/null; do :; done

if $time_is_up && ((status != 0 && ${SLURM_RESTART_COUNT:-0} < most_restarts)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
