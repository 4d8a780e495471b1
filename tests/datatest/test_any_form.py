"""However a table and its sample sheet are saved, the answer is the clean one or a refusal."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import event, given, settings
from hypothesis import strategies as st

from simstudy.datafiles import Layout
from simstudy.datatest import Selection, load_dataset
from simstudy.errors import InputError

NAMES = {
    "text": lambda i: f"P{i:02}",
    "cased": lambda i: f"{'aA'[i % 2]}{i // 2}",
    "from 0": lambda i: i,
    "from 1": lambda i: i + 1,
    "large": lambda i: 1000 + 37 * i,
    "exponents": lambda i: f"{10 ** (i % 3)}E{i // 3}",
}
FORMS = {
    "csv": lambda f, path, index: f.to_csv(path, index=index),
    "gzipped tsv": lambda f, path, index: f.to_csv(path, index=index, sep="\t", compression="gzip"),
    "zipped": lambda f, path, index: f.to_csv(path, index=index, compression="zip"),
    "utf-16": lambda f, path, index: f.to_csv(path, index=index, sep="\t", encoding="utf-16"),
    "write.csv2": lambda f, path, index: f.to_csv(path, index=index, sep=";", decimal=","),
    "write.csv": lambda f, path, index: f.to_csv(path, index=index, quoting=2),
    "write.table": lambda f, path, index: f.to_csv(
        path, index=index, sep=" ", index_label=False, quoting=2
    ),
    "title": lambda f, path, index: path.write_text("# Study 7\n\n" + f.to_csv(index=index)),
    "xlsx": lambda f, path, index: f.to_excel(path, index=index),
    "parquet": lambda f, path, index: f.rename(columns=str).to_parquet(path, index=index),
    "stata": lambda f, path, index: f.to_stata(path, write_index=index, version=118),
}
INDEXES = ("none", "kept", "reset", "from 1", "saved twice", "names")


def save(frame, key, path, form, index, rng):
    """Shuffle the rows, and save them with the kind of row numbers that pandas or R would."""
    frame = frame.set_axis(rng.permutation(len(frame))).sample(frac=1, random_state=rng)
    if index in ("reset", "from 1"):
        frame = frame.set_axis(np.arange(len(frame)) + (index == "from 1"))
    elif index == "saved twice":
        frame = frame.reset_index()
    elif index == "names":
        frame = frame.set_index(key)
        # With no heading, small numbers could not be told from those of the rows.
        if form != "write.table" or not frame.index.isin([1]).any():
            frame = frame.rename_axis(key if form != "write.table" else None)
        else:
            frame = frame.reset_index()
    FORMS[form](frame, path, index != "none")


def save_turned(frame, key, path, form):
    turned = frame.set_index(key).rename_axis(None).T
    body = turned.rename_axis("ID_REF").to_csv(sep="\t", quoting=2)
    if form == "geo":
        lines = '!Series_title\t"x"\n!series_matrix_table_begin\n', "!series_matrix_table_end\n"
        path.write_text(body.join(lines))
    elif form == "gct":
        turned.insert(0, "Description", "na")
        body = turned.rename_axis("Name").to_csv(sep="\t")
        path.write_text(f"#1.2\n{len(turned)}\t{len(frame)}\n{body}")
    else:
        FORMS[form](turned, path, True)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(6, 14), st.integers(2, 12)),
    counts=st.booleans(),
    names=st.sampled_from(list(NAMES)),
    keys=st.sampled_from([("sample_id",) * 2, ("id",) * 2, ("mouse",) * 2, ("sample", "Run")]),
    forms=st.tuples(st.sampled_from([*FORMS, "geo", "gct"]), st.sampled_from(list(FORMS))),
    indexes=st.tuples(st.sampled_from(INDEXES), st.sampled_from(INDEXES)),
    turned=st.booleans(),
    spare=st.integers(0, 2),
)
def test_clean_answer_or_refusal(seed, shape, counts, names, keys, forms, indexes, turned, spare):
    rng, n = np.random.default_rng(seed), shape[0]
    values = rng.poisson(40, shape) if counts else rng.normal(size=shape).round(5)
    ids, labels = [NAMES[names](i) for i in range(n + spare)], np.resize(["a", "b"], n + spare)
    labels[:n] = rng.permutation(labels[:n])
    data = pd.DataFrame(values).add_prefix("g")
    data.insert(0, keys[0], ids[:n])
    sheet = pd.DataFrame({keys[1]: ids, "run_order": rng.permutation(n + spare), "arm": labels})
    turned = forms[0] in ("geo", "gct") or (turned and forms[0] != "stata")

    with tempfile.TemporaryDirectory() as folder:
        path, samples = Path(folder, "data.xlsx"), Path(folder, "samples.xlsx")
        if turned:
            save_turned(data.sample(frac=1, random_state=rng), keys[0], path, forms[0])
        else:
            save(data, keys[0], path, forms[0], indexes[0], rng)
        save(sheet, keys[1], samples, forms[1], indexes[1], rng)
        selection = Selection(
            problem="mean_2samp", group="arm", levels=("a", "b"), samples=samples, transpose=turned
        )
        try:
            dataset = load_dataset(path, Layout(), selection, [])
        except InputError as error:
            event("refused")
            # Names that are plain text leave no doubt.
            assert names not in ("text", "cased") or "single value" in str(error)
            return
    assert dataset.names == tuple(data.columns[1:])
    for key, label in zip("xy", "ab", strict=True):
        assert sorted(dataset.matrices[key].tolist()) == sorted(
            values[labels[:n] == label].tolist()
        )
