#!/bin/sh
#SBATCH --job-name=mafw
#SBATCH --array=1-4
#SBATCH --cpus-per-task=8
#SBATCH --time=1:00:00

# With exec, the job lasts until mafw has handed its items back. A shell would end at Slurm's first signal.
exec mafw worker lab.toml --exit-when-idle "${IDLE:-60}"
