#!/usr/bin/env bash
# A template for a study in a job array, with no driver. The job that finishes last merges.
#
#   sbatch --array=1-40 array.sbatch 40 out study.yaml replicates=10000    # SLURM
#   qsub -t 1-40 array.sbatch 40 out study.yaml replicates=10000           # Grid Engine
#
# The arguments are the number of shards, the results folder, and those of `simstudy run`.
# A job requeues itself as its time ends. `simstudy status out` shows every shard. To run failed
# shards again, change only the array's range, as in --array=7,31 or -t 7.
#
# For SLURM:
#SBATCH --job-name=simstudy
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
#SBATCH --output=simstudy-%A-%a.log
#
# For Grid Engine. Keep STOP_AFTER, in seconds, two minutes under h_rt. Your site may have another
# name for memory, such as h_vmem.
#$ -N simstudy
#$ -l mem_free=2G
#$ -l h_rt=04:00:00 -v STOP_AFTER=14280
#$ -S /bin/bash -cwd -V -r y
#$ -j y -o simstudy-$JOB_ID-$TASK_ID.log
set -u
usage="usage: sbatch --array=1-N (or qsub -t 1-N) array.sbatch N OUT STUDY [key=value ...]"
shards=${1:?$usage} out=${2:?$usage} shard=${SLURM_ARRAY_TASK_ID:-${SGE_TASK_ID:-}}
[[ $shard == [0-9]* ]] || { echo "$usage" >&2 && exit 2; }
shift 2
most_restarts=50

# Grid Engine's login shell may have reset the PATH that the job was submitted with.
PATH=${SGE_O_PATH:-$PATH}
# Load modules or activate an environment here. From a clone, set SIMSTUDY to scripts/simstudy.
simstudy=${SIMSTUDY:-simstudy}

# Numba's cache is unsafe on a network disk.
NUMBA_CACHE_DIR=$(mktemp -d)
export NUMBA_CACHE_DIR
timer=
trap 'rm -rf "$NUMBA_CACHE_DIR"; kill $timer 2>/dev/null' EXIT

# A Grid Engine queue may send USR1 to the whole job, so simstudy is made to ignore it.
trap '' USR1
# Bash handles no signal while a command is in the foreground, and a signal ends `wait` early.
"$simstudy" run "$@" --shard "$shard/$shards" --out "$out" &
run=$! time_is_up=false
trap 'time_is_up=true; kill -TERM $run' USR1
trap 'kill -TERM $run' TERM
if [[ ${STOP_AFTER:-} ]]; then
    # Grid Engine's own warning, s_rt, kills a job outright once it has been requeued.
    (while ((SECONDS < STOP_AFTER)); do sleep 1; done; kill -USR1 $$) &
    timer=$!
fi
until wait $run; status=$?; ! kill -0 $run 2>/dev/null; do :; done
trap '' USR1

if ((status == 0)); then
    "$simstudy" merge "$out" --if-finished
    exit
fi
$time_is_up || exit $status
if [[ ${SLURM_ARRAY_JOB_ID:-} ]]; then
    ((${SLURM_RESTART_COUNT:-0} >= most_restarts)) ||
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_$shard"
elif (($(grep -cx 'Out of time; requeued.' "$SGE_STDOUT_PATH") < most_restarts)); then
    # Grid Engine requeues a job that exits with 99, and does not count how often.
    printf '\nOut of time; requeued.\n'
    exit 99
fi
exit $status
