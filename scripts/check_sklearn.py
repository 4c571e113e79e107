"""The released name of checks/sklearn_omp."""

from run import run

if __name__ == "__main__":
    run("checks/sklearn_omp")
