"""The released name of benchmarks/models."""

from run import run

if __name__ == "__main__":
    run("benchmarks/models")
