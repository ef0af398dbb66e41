#!/usr/bin/env bash
#SBATCH --job-name=adafac-scaling
#SBATCH --ntasks=1024
#SBATCH --exclusive
#SBATCH --time=01:00:00
# Draws build/benchmark/scaling-measured.png. Build adafac first, and submit this from the top of the checkout.
set -euo pipefail
export MPIEXEC=${MPIEXEC:-srun} PYTHONPATH=scripts
"${PYTHON:-python3}" benchmarks/run.py --only --cluster "$SLURM_NTASKS" "$@"
