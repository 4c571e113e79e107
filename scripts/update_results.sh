#!/usr/bin/env bash
# Runs the paper and the comparisons into out/, and copies their summaries and figures to results/.
# It needs the Python package, those of scripts/requirements.txt, `ipopt` on the PATH, all that the feature `highs`
# needs, and about an hour and a half on two cores.
# Given a folder with Netlib's infeasible linear programs as .mps.gz files, it runs those too; and given a second, with
# Puranik and Sahinidis's infeasible models as .ggn.gz files, those.
# Rows that out/ already holds are reused: remove it to start anew.
set -euo pipefail
netlib=${1:+$(realpath "$1")}
library=${2:+$(realpath "$2")}
cd "$(dirname "$0")/.."

cargo build --release
mkdir -p out
cp target/release/ggn out/ggn-microlp
cargo build --release --features highs
ggn=target/release/ggn

keep() {
    local folder=$1
    shift
    for file in "$@"; do
        mkdir -p "$(dirname "results/$folder/$file")"
        cp -R "out/$folder/$file" "$(dirname "results/$folder/$file")"
    done
}

"$ggn" reproduce --out out/paper
keep paper small.csv claims.txt figures/figure-{01..11}.png {l1,quadratic,exponential,unstated}/{manifest.toml,runs.csv,summary.csv}
for name in tuning frontier hard-cells compare equal-time easy-phase-retrieval ablation cross-check noise phase-transition transition; do
    "$ggn" sweep "experiments/$name.toml" --out "out/$name"
    keep "$name" manifest.toml summary.csv
done
for table in solve:cutest:cutest repair:unsolved:unsolved spoil:cutest:spoilt; do
    IFS=: read -r question models name <<< "$table"
    python3 scripts/run.py benchmarks/models "$question" "$ggn" "out/models/$name.csv" "experiments/$models"/*.ggn
    keep models "$name.csv"
done
python3 scripts/run.py benchmarks/cutest_models out/cutest
python3 scripts/run.py benchmarks/models solve "$ggn" out/models/held-back.csv out/cutest/judge/*.ggn
keep models held-back.csv
python3 scripts/run.py benchmarks/variants out/variants experiments/cutest/*.ggn
python3 scripts/run.py benchmarks/models solve "$ggn" out/models/variants.csv out/variants/judge/*.ggn --methods ggn,ipopt,ggn-hurried
keep models variants.csv
python3 scripts/run.py benchmarks/conflicts "$ggn" out/models/conflicts.csv experiments/cutest/*.ggn
keep models conflicts.csv
python3 scripts/run.py benchmarks/grids "$ggn" out/models/grids.csv
keep models grids.csv
if [[ $netlib ]]; then
    python3 scripts/run.py benchmarks/linear "$ggn" out/models/netlib.csv "$netlib"/*.mps.gz --embedded out/ggn-microlp
    keep models netlib.csv
fi
if [[ $library ]]; then
    python3 scripts/run.py benchmarks/library "$ggn" out/models/library.csv "$library"/*.ggn.gz
    keep models library.csv
fi
# The manual's study is the first two programs of its page.
awk '/^```/ { inside = /python/ && ++count <= 2; next } inside' docs/paper/studies.md > out/study.py
python3 out/study.py
keep study faces.svg figures/psnr.png
keep transition transition.csv figures/transition.png
keep equal-time runs.csv
keep phase-transition figures/phase-transition.png
"$ggn" plot out/compare --methods search,gpnp,md-restarts,grasp,nhtp,gespar,md
keep compare figures/{recovery,time}.png
