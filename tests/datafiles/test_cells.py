import math

from simstudy.datafiles import read_cells


def test_cells_are_as_written_and_know_their_lines(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("Table 2\n\nid;test;rate\n01;t;0,050\n\n02; sign ;NA\n", encoding="utf-16")
    header, (first, second), notes = read_cells(path)
    assert header == ("id", "test", "rate")
    assert (first.line, first.text, first.numbers[::2]) == (4, ("01", "t", "0,050"), (1, 0.05))
    assert (second.line, second.text) == (6, ("02", "sign", "NA"))
    assert math.isnan(second.numbers[2])
    assert "'Table 2'" in notes[0]
