#!/bin/sh
# A --cluster-generic-status-cmd for Slurm: prints success, failed or running for what `sbatch --parsable` printed.

id=${1%%;*}
state=$(squeue --noheader --states=all --format=%T --jobs="$id" 2>&1)
case $state in
    "" | *"Invalid job id"*) state=$(sacct --noheader --allocations --parsable2 --format=State --jobs="$id" 2>/dev/null) ;;
esac
case $state in
    COMPLETED) echo success ;;
    "" | BOOT_FAIL | CANCELLED* | DEADLINE | FAILED | NODE_FAIL | OUT_OF_MEMORY | PREEMPTED | TIMEOUT) echo failed ;;
    *) echo running ;; # also when the controller does not answer
esac
