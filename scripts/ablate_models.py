"""The released name of benchmarks/ablation."""

from run import run

if __name__ == "__main__":
    run("benchmarks/ablation")
