"""The released name of checks/pyomo_models."""

from run import run

if __name__ == "__main__":
    run("checks/pyomo_models")
