import json
import warnings

import pytest

import strongprop as sp
from strongprop.adapters import tables
from strongprop.adapters.cli import main


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def save(tmp_path):
    """Writes a folder of CSV files, given as text or as bytes. A name may end in .txt instead."""

    def save(folder="shop", /, **contents):
        (tmp_path / folder).mkdir(exist_ok=True)
        for name, data in contents.items():
            (tmp_path / folder / (name if name.endswith(".txt") else f"{name}.csv")).write_bytes(
                data.encode() if isinstance(data, str) else data
            )
        return folder

    return save


@pytest.fixture
def read():
    """Gives the configurations as a set of tuples, by the order of the names, and then the warnings."""

    def read(source):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", tables.TableWarning)
            net = tables.read(source)
        names = sorted(net.variables, key=str.casefold)
        rows = {tuple(solution[name] for name in names) for solution in sp.solutions(net)}
        assert sp.count(net) == len(rows)
        return rows, [str(each.message) for each in caught if each.category is tables.TableWarning]

    return read


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        code, captured = main(list(map(str, arguments))), capsys.readouterr()
        assert code == status, captured.err
        return captured.err if status else json.loads(captured.out) if "--json" in arguments else captured.out

    return run
