"""After each edit of a study's R files, its folder equals a plain loop in R."""

from random import Random

import numpy as np

import simstudy
from simstudy.store.folder import Store

from . import in_r, switches


def test_an_edit_recomputes_exactly_what_uses_it(rscript, tmp_path):
    random, out = Random(switches.SEED or 0), tmp_path / "out"

    def keys_after_a_run(study, folder):
        study.save(folder)
        found = simstudy.run(folder, out=out).replicates["estimate"].sel(test=list(in_r.USERS))
        expected = in_r.plain_loop_in_r(rscript, folder)
        np.testing.assert_array_equal(found.transpose("shift", "replicate", "test"), expected)
        manifest = Store(out).manifest()
        return {label: (manifest.cells, key) for label, key in manifest.methods.items()}

    study = in_r.made_up(random)
    keys = keys_after_a_run(study, tmp_path / "study")
    for name in random.sample(list(study.helpers), len(study.helpers)):
        study, before = in_r.with_another_number(study, name), keys
        keys = keys_after_a_run(study, tmp_path / "study")
        changed = {label for label in keys if keys[label] != before[label]}
        assert changed == {label for label in keys if name in study.reached_by(label)}, name
    assert keys_after_a_run(in_r.with_comments(study), tmp_path / "moved") == keys
