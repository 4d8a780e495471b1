"""Look for false alarms: rerun every packaged study and example, also with narrower instructions.

Each study's first cell gets a few replicates. Neither rerun may compute anything or warn, and
`simstudy verify` must find them unchanged. It takes a few minutes on x86-64, mostly to compile.
"""

import io
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path

REPLICATES = 4
NARROWER = {
    "OPENBLAS_CORETYPE": "Nehalem",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "NUMBA_CPU_NAME": "nehalem",
    "NUMBA_CPU_FEATURES": "",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
}


def studies(root: Path) -> Iterator[tuple[str, str, list[str]]]:
    """Yield a name for each study, and the source and overrides that `simstudy run` takes."""
    import numpy as np
    import pandas as pd

    import simstudy.cli
    from simstudy.config.sources import PACKAGED

    table = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(60, 700))).add_prefix("g")
    table.to_csv(root / "rows.csv", index=False)
    table.assign(kind=["a", "b"] * 30).to_csv(root / "groups.csv", index=False)
    (root / "sets.gmt").write_text("\t".join(["set", "", *table.columns[:60]]) + "\n")
    for file in sorted((PACKAGED / "study").glob("[a-z]*.yaml")):
        wanted = re.findall(r'(\w+): "\?\?\?"', file.read_text())
        given = {"group": "kind", "sets": root / "sets.gmt"}
        given["file"] = root / ("groups.csv" if "group" in wanted else "rows.csv")
        yield file.stem, file.stem, [f"generator.{key}={given[key]}" for key in wanted]
    for file in sorted(Path(simstudy.cli.__file__).parent.glob("templates/*/study.yaml")):
        yield f"example-{file.parent.name}", str(file), []


def run_all(root: Path) -> int:
    """Run each study in its folder under ``root``, and count those that raise a false alarm."""
    from simstudy.config import load_study
    from simstudy.diagnose.verify import verify
    from simstudy.errors import InputError
    from simstudy.execute import run_studies
    from simstudy.store.folder import Store

    def stored(name: str) -> list[bytes]:
        return [path.read_bytes() for path in sorted((root / name).rglob("*.rec"))]

    alarms = count = 0
    for name, source, overrides in studies(root):
        before, said = stored(name), io.StringIO()
        try:
            study = load_study(source, [f"replicates={REPLICATES}", "cluster=serial", *overrides])
            first = next(n for n, cell in enumerate(study.cells()) if not cell.is_excluded)
            study = replace(study, limits=[REPLICATES * (n == first) for n in range(study.n_cells)])
            with redirect_stderr(said), warnings.catch_warnings(record=True) as caught:
                run_studies([(study, root / name)])
                lines, is_same = verify(Store(root / name), REPLICATES) if before else ([], True)
        except InputError as error:
            print(f"{name}: not run: {error}")
            continue
        count += 1
        texts = [str(w.message) for w in caught if "reproducible" in str(w.message)]
        if texts or not is_same or (before and stored(name) != before):
            alarms += 1
            print(f"{name}: false alarm", said.getvalue(), *texts, *lines, sep="\n", flush=True)
    print(f"{count} studies, {alarms} with a false alarm", flush=True)
    return alarms


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(bool(run_all(Path(sys.argv[1]))))
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        narrower = NARROWER | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        for title, more in [("First run", {}), ("Again", {}), ("Narrower", narrower)]:
            print(title, flush=True)
            done = subprocess.run([sys.executable, __file__, folder], env=os.environ | more)
            failed |= bool(done.returncode)
    sys.exit(failed)
