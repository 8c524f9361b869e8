# Your cluster's settings. Every job reads this file; on most clusters only the account needs editing.

account=""      # the project to charge; empty for your default
partition=""    # empty for the cluster's default

# Load here the modules that scripts/cluster_env.sh should build on, such as:
#   module load gcc openmpi hdf5-parallel petsc python

venv=${HPCATTEN_VENV:-$root/.venv-cluster}    # submit.sh builds it if it is not there
