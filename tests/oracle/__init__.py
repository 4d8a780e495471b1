"""The oracle: whatever has happened to a folder, its results are those of one plain loop.

| File | Job |
|---|---|
| `grammar.py` | The forms of statement that a made-up model may have |
| `program.py` | A random program of those forms, and its source |
| `study.py` | A made-up study: its program, data and config, and how a user would run it |
| `edits.py` | Random changes to a study |
| `plain_loop.py` | The right answer, from docs/seeds.md and without simstudy |
| `comparing.py` | Whether a folder reports the right answer |
| `history.py` | What may happen to a folder, with the checks after each step |
| `switches.py` | The environment variables that lengthen or narrow the test |
| `test_histories.py` | The state machine that strings steps together |
| `in_r.py`, `test_histories_in_r.py` | A made-up study in R, its edits and its own plain loop |

To add a kind of function to the studies, give it a form in `grammar.py`, a key in
`study.made_up`, a change in `edits.py` and a call in `plain_loop.py`.
"""
