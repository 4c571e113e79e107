"""The released name of benchmarks/bridge."""

from run import run

if __name__ == "__main__":
    run("benchmarks/bridge")
