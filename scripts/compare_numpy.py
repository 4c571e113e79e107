"""The released name of benchmarks/kernel."""

from run import run

if __name__ == "__main__":
    run("benchmarks/kernel")
