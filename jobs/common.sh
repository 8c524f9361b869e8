# Sourced by every job: the site's settings, the right srun plug-in, and requeueing at the time limit.
set -euo pipefail
source "$root/jobs/site.sh"
[ -x "$venv/bin/python" ] || { echo "No environment at $venv; run scripts/cluster_env.sh first." >&2; exit 2; }
export PATH=$venv/bin:$PATH OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

if [ -z "${SLURM_MPI_TYPE:-}" ]; then
  case $(python -c 'import mpi4py; mpi4py.rc(initialize=False); from mpi4py import MPI; print(MPI.get_vendor()[0])') in
    "Open MPI") export SLURM_MPI_TYPE=pmix ;;
    "CRAY MPICH") ;; # The site's default plug-in is the right one.
    *) export SLURM_MPI_TYPE=pmi2 ;;
  esac
fi

# resumable SRUN_ARGUMENTS...
# SLURM sends this shell USR1 before the time limit (--signal=B:USR1@...). srun passes it to the ranks, which
# checkpoint and exit; the job then goes back into the queue, where the same command resumes.
resumable() {
  local warned="" status=0 step job=$SLURM_JOB_ID
  srun --kill-on-bad-exit=0 "$@" &
  step=$!
  trap 'warned=yes; kill -USR1 "$step" 2>/dev/null || true' USR1
  # A signal ends `wait` early, while srun still runs.
  until wait "$step"; status=$?; ! kill -0 "$step" 2>/dev/null; do :; done
  trap - USR1
  if [ -n "$warned" ] && [ "$status" -ne 0 ]; then
    # One task of an array has the id of the whole array, so name the task.
    [ -z "${SLURM_ARRAY_JOB_ID:-}" ] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    echo "The time limit is near: requeueing job $job." >&2
    scontrol requeue "$job"
  fi
  return "$status"
}
