#!/usr/bin/env bash
# Submits a job with the account in site.sh, and builds the environment first if there is none.
#
#   jobs/submit.sh [SBATCH OPTIONS] simulate [CASE] [-o DIR] ...
#   jobs/submit.sh [SBATCH OPTIONS] 3d ...
#   jobs/submit.sh [SBATCH OPTIONS] scaling [CASE] ...
#   jobs/submit.sh [SBATCH OPTIONS] study STUDY -o DIR ...
#
# Write an sbatch option as one word: --ntasks=128 --time=2:00:00 --array=0-15. It prints the last job's id.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
source "$root/jobs/site.sh"
export HPCATTEN_ROOT=$root
[ -z "$account" ] || export SBATCH_ACCOUNT=$account
[ -z "$partition" ] || export SBATCH_PARTITION=$partition

options=(--parsable)
while [[ ${1:-} == --*=* ]]; do options+=("$1"); shift; done
case ${1:-} in
  simulate | scaling) script=$1 ;;
  3d) script=simulate_3d ;;
  study) script=study_array ;;
  *) sed -n '2,9s/^# \{0,1\}//p' "$0" >&2; exit 2 ;;
esac
shift
[ -x "$venv/bin/hpcatten" ] || "$root/scripts/cluster_env.sh" "$venv" >&2

job=$(sbatch "${options[@]}" "$root/jobs/$script.sbatch" "$@")
job=${job%%;*}
if [ "$script" = study_array ]; then
  echo "Submitted the simulations as job array $job." >&2
  job=$(sbatch --parsable --dependency="afterok:$job" --kill-on-invalid-dep=yes "$root/jobs/study_analysis.sbatch" "$@")
fi
echo "${job%%;*}"
