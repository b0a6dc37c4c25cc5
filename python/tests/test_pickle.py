import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import pytest

import treeasp

TEXT = "1 {a; b; c} 2. #minimize {1: a}. #project b. #show b/0. #show c/0."
# Of `{a; b}.`
FORMAT_1 = """
80049579000000000000008c10747265656173702e5f70726f6772616d948c0750726f6772616d949394298194434e74726565617370
2d70726f6772616d20310a063c746578743e00020102010200010000016101000162010200000000a3f0dcacc7d32753fa2515a829fc
754d62be3ebf263502ee9e6a6d60333313947d948694622e
"""


def test_a_program_travels_to_another_process():
    program = treeasp.Program(TEXT)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert executor.submit(program.count).result() == 3
        assert executor.submit(program.count, project=True, opt_mode="ignore").result() == 2


def test_a_copy_answers_alike():
    program = treeasp.Program(TEXT)
    assert copy.deepcopy(program).marginals() == program.marginals()
    weighted = pickle.loads(pickle.dumps(treeasp.Program("p cnf 2 1\nw 1 0.3\nw 2 0.6\n1 2 0")))
    assert weighted.weight(exact=True) == Fraction(72, 100)


def test_a_pickle_of_format_1_opens():
    assert pickle.loads(bytes.fromhex(FORMAT_1)).count(assume="b") == 2


def test_a_newer_format_is_refused_by_name():
    stored = pickle.dumps(treeasp.Program(TEXT))
    with pytest.raises(treeasp.InputError, match="upgrade treeasp"):
        pickle.loads(stored.replace(b"treeasp-program 1", b"treeasp-program 3"))


def test_a_compiled_program_travels_with_its_mode(tmp_path, monkeypatch):
    compiled = treeasp.compile(TEXT, opt_mode="ignore")
    compiled.save(tmp_path / "saved")
    monkeypatch.setenv("TREEASP_CLINGO", "no-such-clingo")
    loaded = treeasp.Program(tmp_path / "saved")
    for again in [pickle.loads(pickle.dumps(compiled)), loaded.compile(), pickle.loads(pickle.dumps(loaded))]:
        assert (again.count(), again.count(assume="b"), again.count(project=True)) == (6, 3, 2)
        assert again.marginals() == compiled.marginals()
    assert treeasp.count(tmp_path / "saved") == 6


def test_a_damaged_compiled_file_is_refused_by_name(tmp_path):
    treeasp.compile(TEXT).save(tmp_path / "saved")
    (tmp_path / "cut").write_bytes((tmp_path / "saved").read_bytes()[:-1])
    with pytest.raises(treeasp.InputError, match="cut: this compiled file is damaged or cut off"):
        treeasp.compile(tmp_path / "cut")
