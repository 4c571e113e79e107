#!/usr/bin/env bash
# The released name of checks/slurm_test.sh.
exec "$(dirname -- "$0")/checks/slurm_test.sh" "$@"
