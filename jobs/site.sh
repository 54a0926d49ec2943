# shellcheck shell=bash disable=SC2034
# All that differs from one cluster to the next. Edit this file, or name a copy in BEAMFRAC_SITE.

ACCOUNT=""          # empty for your default
PARTITION=""        # empty for the cluster's default
TIME=12:00:00       # of one start, unless --time is given
SBATCH_OPTIONS=()   # for every job, such as (--qos=long --constraint=genoa)

# A node's memory divided by its cores. A sweep adds ranks until a run fits.
MEGABYTES_PER_CORE=2000
# For the network's buffers, on each rank, beyond what `beamfrac check` advises.
MPI_MEGABYTES=150

BEAMFRAC=${BEAMFRAC:-$JOBS/../target/release/beamfrac}

# `srun --mpi=list` shows the choices. (mpirun) works too.
LAUNCHER=(srun --mpi=pmix)

# The modules that beamfrac was built with. It is called before submitting, and again in each job.
load_modules() {
    : # module load gcc openmpi hdf5
}
