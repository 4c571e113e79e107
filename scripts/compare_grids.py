"""The released name of benchmarks/grids."""

from run import run

if __name__ == "__main__":
    run("benchmarks/grids")
