#!/usr/bin/env bash
# A template for a study in a job array, with no driver. The job that finishes last merges.
#
#   sbatch --array=1-40 array.sbatch 40 out study.yaml replicates=10000
#   sbatch --array=7,31 array.sbatch 40 out study.yaml replicates=10000    # if these two failed
#
# The arguments are the number of shards, the results folder, and those of `simstudy run`.
# A job requeues itself as its time ends. `simstudy status out` shows every shard.
#SBATCH --job-name=simstudy
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
#SBATCH --output=simstudy-%A-%a.log
set -u
usage="usage: sbatch --array=1-N array.sbatch N OUT STUDY [key=value ...]"
shards=${1:?$usage} out=${2:?$usage} shard=${SLURM_ARRAY_TASK_ID:?$usage}
shift 2

# Load modules or activate an environment here. From a clone, set SIMSTUDY to scripts/simstudy.
simstudy=${SIMSTUDY:-simstudy}

# Numba's cache is unsafe on a network disk.
NUMBA_CACHE_DIR=$(mktemp -d)
export NUMBA_CACHE_DIR
trap 'rm -rf "$NUMBA_CACHE_DIR"' EXIT

# Bash handles no signal while a command is in the foreground, and a signal ends `wait` early.
"$simstudy" run "$@" --shard "$shard/$shards" --out "$out" &
run=$! time_is_up=false
trap 'time_is_up=true; kill -TERM $run' USR1
trap 'kill -TERM $run' TERM
until wait $run; status=$?; ! kill -0 $run 2>/dev/null; do :; done

if ((status == 0)); then
    "$simstudy" merge "$out" --if-finished
    exit
fi
if $time_is_up && ((${SLURM_RESTART_COUNT:-0} < 50)); then
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$shard"
fi
exit $status
