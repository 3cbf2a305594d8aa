"""Writes fixed_systems.json: VARs and VECMs on the Canadian data, with some coefficients given.

Needs Debian's gretl:  uv run python tests/reference/make_fixed_systems.py
"""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from xlforecast.datasets import load

# Our options, and the same in gretl's terms.
VARS = [
    (1, "ar1_2=0 ? ? ?; const=? 5 ? ?; ar1_3=? ? ? 0.1", ["b[1,3]=0", "b[2,1]=5", "b[4,4]=0.1"]),
    (2, "ar2_4=0 0 ? ?; ar1_1=? ? 0.2 ?", ["b[1,9]=0", "b[2,9]=0", "b[3,2]=0.2"]),
]
VECMS = [
    (1, "--rc", "trend=restricted_constant; beta1=1 -1 ? ?; alpha1=? ? 0 ?", ["b[1]=1", "b[2]=-1", "a[3]=0"]),
    (1, "--crt", "trend=restricted_trend; restricted1=-0.5", ["b[1]=1", "b[5]=-0.5"]),
    (
        2,
        "",
        "beta2=? ? 0 ?; alpha1=? 0 ? ?",
        ["b[1,1]=1", "b[1,2]=0", "b[2,1]=0", "b[2,2]=1", "b[2,3]=0", "a[1,2]=0"],
    ),
]


def gretl(lines, figures):
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "data.csv"), Path(folder, "run.inp")
        rows = [row[1:] for row in load("canada")[1:]]
        np.savetxt(data, rows, delimiter=",", header="v0,v1,v2,v3", comments="")
        start = ["set echo off", f'open "{data}" --quiet', "setobs 1 1 --special-time-series"]
        prints = [f'printf "figures %24.14g\\n", transp(vec({each}))' for each in figures.values()]
        script.write_text("\n".join([*start, *lines, *prints, ""]))
        printed = subprocess.check_output(["gretlcli", "-b", script], text=True)
    values = re.findall(r"^figures(.*)", printed, re.MULTILINE)
    return {name: [*map(float, line.split())] for name, line in zip(figures, values, strict=True)}


def var(lags, options, restrictions):
    terms = " ".join(f"v{j}(-{lag})" for lag in range(1, lags + 1) for j in range(4))
    lines = ["system name=S", *(f"equation v{j} const {terms}" for j in range(4)), "end system"]
    lines += ["restrict S", *restrictions, "end restrict", "estimate S method=sur --iterate"]
    figures = gretl(lines, {"loglik": "{$lnl}", "estimates": "$coeff", "variances": "diag($vcv)"})
    return {"lags": lags, "options": options, **figures}


def vecm(rank, flag, options, restrictions):
    lines = [f"vecm 3 {rank} v0 v1 v2 v3 {flag} --quiet", "restrict --full", *restrictions, "end restrict"]
    wanted = {
        "loglik": "{$lnl}",
        "beta": "$jbeta",
        "alpha": "$jalpha",
        "variances": "diag($jvbeta) * $df / $T",
    }
    return {"rank": rank, "options": options, **gretl(lines, wanted)}


cases = {"var": [var(*case) for case in VARS], "vecm": [vecm(*case) for case in VECMS]}
Path(__file__).with_name("fixed_systems.json").write_text(json.dumps(cases) + "\n")
