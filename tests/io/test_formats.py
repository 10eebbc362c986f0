import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shop_files import BIKES, DATA, EXAMPLES, refusal, saved
from strategies import ROWS, instances, random_instance

import rhfs

WHOLE = ["shop.json", "shop.npz", "shop.xlsx", "shop"]
ODD_NAMES = [
    *("=1+1", "'=1+1", "-2", "@x", "\t=x", "007", "7", "1,234", "1e3", "2027-01-02", "TRUE"),
    *("<r>x</r>", "<script>", "_x0041_", 'a"b', "a;b", "a\nb", "a", "A", " a ", "車架", "#N/A"),
    *("job", "stage", "time", "from", "to", "pass", "due", "value", "from \\ to"),
]


def through(instance, name):
    with tempfile.TemporaryDirectory() as folder:
        rhfs.write(instance, Path(folder, name))
        return rhfs.read(Path(folder, name))


@pytest.mark.parametrize("name", ["shop.json", "shop.npz", "shop"])
@settings(max_examples=70)
@given(instance=instances() | instances(rows=ROWS))
def test_any_instance_reads_back(name, instance):
    kept = through(instance, name)
    assert kept == instance
    np.testing.assert_array_equal(kept.operations["number"], instance.operations["number"])


@pytest.mark.parametrize("seed", range(3))
def test_workbooks_read_back(seed):
    instance = random_instance(seed, rows=[None, "families", "listed"][seed])
    assert through(instance, "shop.xlsx") == instance


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.filterwarnings("ignore:.*day numbers")
@pytest.mark.filterwarnings("ignore:.*no operation is at")
def test_rare_options_read_back(name):
    processing = np.full((2, 4, 2, 2), np.nan)
    processing[0, 1, 0, 0] = processing[0, 2, 0, 1] = 0.1 + 0.2
    processing[1, 0, 0] = [1.234, 1e-9]
    instance = rhfs.Instance(
        [2, 1],
        processing,
        setup=np.arange(12).reshape(4, 1, 1, 3),
        initial_setup=[[1], [2]],
        due=[np.nan, -3],
        family=[2, 0],
        learning_index=-1 / 3,
        anticipatory=True,
        reset_each_pass=True,
        name=" =cmd ",
        start=datetime(1899, 1, 2, 3, 4, 5, 678901),
        time_unit="days",
    )
    assert through(instance, name) == instance


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.filterwarnings("error")
def test_odd_names_read_back(name):
    count = len(ODD_NAMES)
    instance = rhfs.Instance(
        [1] * count,
        np.ones((count, count)),
        setup=np.arange(count**2).reshape(count, count) / 8,
        initial_setup=np.arange(count),
        job_names=ODD_NAMES,
        stage_names=ODD_NAMES,
    )
    assert through(instance, name) == instance


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
@pytest.mark.parametrize("name", ["shop.json", "shop", "shop.csv"])
@settings(max_examples=40)
@given(
    names=st.lists(
        (
            st.text("aA1,.;'\"=- \t\r\n\0\x1a\ufeff\u200bß", max_size=4)
            | st.sampled_from(ODD_NAMES)
        ).filter(str.strip),
        min_size=2,
        max_size=2,
        unique=True,
    )
)
def test_names_read_back_or_are_refused(name, names):
    instance = rhfs.Instance([1, 2], [[1, 2], [3, 4]], job_names=names, stage_names=names)
    with tempfile.TemporaryDirectory() as folder:
        try:
            rhfs.write(instance, Path(folder, name))
        except rhfs.InputError as error:
            assert "cannot hold" in str(error)
        else:
            assert rhfs.read(Path(folder, name)) == instance


def test_one_table_keeps_its_machine_counts():
    instance = rhfs.read(EXAMPLES / "one-table.csv", machines=[2, 1, 1])
    assert through(instance, "shop.csv") == instance


@pytest.mark.parametrize("name", ["shop.csv", "shop.txt"])
def test_a_format_that_would_lose_something_is_refused(tmp_path, name):
    with pytest.raises(rhfs.InputError, match=r"would lose .*learning_index.* setup"):
        rhfs.write(rhfs.read(BIKES), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_folder_with_a_stale_table_is_refused(tmp_path):
    rhfs.write(rhfs.read(BIKES), tmp_path)
    with pytest.raises(rhfs.InputError, match=r"changeovers\.csv"):
        rhfs.write(rhfs.Instance([1], [[1]]), tmp_path)
    assert rhfs.read(tmp_path) == rhfs.read(BIKES)


@pytest.mark.parametrize("name", ["bikes-v1.json", "bikes.npz", "bikes.xls", "bikes.ods"])
def test_stored_files_still_open(name):
    instance = rhfs.read(DATA / name)
    assert instance == rhfs.read(DATA / "bikes-v1.json")
    assert (instance.name, instance.start) == ("Bike frames", datetime(2027, 3, 1, 6))
    assert instance.processing[2, 1, 1] == 60
    assert instance.setup_time(0, 1, 0, 4) == 45


@pytest.mark.parametrize("name", WHOLE[:3])
def test_content_tells_the_format_when_the_suffix_does_not(tmp_path, name):
    rhfs.write(rhfs.read(BIKES), tmp_path / name)
    assert rhfs.read((tmp_path / name).rename(tmp_path / "shop.dat")) == rhfs.read(BIKES)


@pytest.mark.parametrize("name", WHOLE[:3])
def test_cut_empty_and_foreign_files_are_refused(tmp_path, name):
    path = tmp_path / name
    assert "No such file" in refusal(path)
    rhfs.write(rhfs.read(BIKES), path)
    whole = path.read_bytes()
    for content in (whole[: len(whole) // 2], b"", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"):
        assert refusal(saved(tmp_path, content, name)).startswith(str(path))


def test_bad_arguments_are_refused(tmp_path):
    assert "path must be" in refusal(None)
    assert "format must be" in refusal(BIKES, format="xml")
    assert "machines cannot apply" in refusal(DATA / "bikes-v1.json", machines=[1])
    with pytest.raises(rhfs.InputError, match=r"not as \.ods"):
        rhfs.write(rhfs.read(BIKES), tmp_path / "shop.ods")
    with pytest.raises(rhfs.InputError, match="only an Instance or a Schedule"):
        rhfs.write([], tmp_path / "shop.json")


@pytest.mark.filterwarnings("ignore::rhfs.io.InputWarning")
@settings(max_examples=100)
@given(
    source=st.sampled_from(
        [DATA / "bikes-v1.json", DATA / "bikes.npz", EXAMPLES / "one-table.csv"]
    ),
    place=st.integers(0, 5000),
    cut=st.integers(0, 9),
    insert=st.binary(max_size=4) | st.sampled_from([b"-", b",", b'"', b"[", b"\n", b"9e999"]),
)
def test_a_damaged_file_is_read_or_refused(source, place, cut, insert):
    data = source.read_bytes()
    place %= len(data)
    with tempfile.TemporaryDirectory() as folder:
        path = saved(Path(folder), data[:place] + insert + data[place + cut :], source.name)
        try:
            instance = rhfs.read(path, machines=[2, 1, 1] if path.suffix == ".csv" else None)
        except rhfs.InputError as error:
            assert source.name in str(error)
        else:
            assert through(instance, "shop.json") == instance
