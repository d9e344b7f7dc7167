"""Model files as untrusted input, and saving that never loses the old file."""

import json
import os
import pickle
import signal
import struct
import subprocess
import sys
import textwrap
import zlib
from pathlib import Path

import numpy as np
import pytest

import rankmedian

SAVED = Path(__file__).resolve().parents[1] / "saved_models"
OLD, NEW = SAVED / "format1" / "tree.rkm", SAVED / "format3" / "neighbors.rkm"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")


def varint(number):
    groups = [number >> shift & 0x7F for shift in range(0, max(number.bit_length(), 1), 7)]
    return bytes([group | 0x80 for group in groups[:-1]] + groups[-1:])


def names(*texts):
    return varint(len(texts)) + b"".join(varint(len(text)) + text for text in texts)


def container(body, version=1):
    """A file around a body, written from docs/format.md alone."""
    start = b"\x89RKM\r\n\x1a\n" + struct.pack("<IQ", version, len(body) + 24) + body
    return start + struct.pack("<I", zlib.crc32(start))


# Items a and b, one numeric feature x, the default decoding and no metadata.
PREAMBLE = names(b"a", b"b") + b"\x01\x01x\x00\x00" + b"\x00\x00\x00"
FOREST_OF_ONE_TREE = PREAMBLE + b"\x01\x01"
TWO_LEAF_VALUES = bytes([2, 254, 127])
SPLIT = b"\x02" + struct.pack("<f", 1.5)


def with_rules(rules):
    """The preamble in format 2."""
    return PREAMBLE[:-3] + rules + PREAMBLE[-3:]


def with_record(rules, record):
    """The preamble in format 3."""
    return with_rules(rules)[:-1] + record + b"\x00"


def leaf(row):
    return bytes([0, row])


def run_python(code, *arguments):
    start = textwrap.dedent("""
        import resource, signal, sys, rankmedian
        from rankmedian import load

        def cap_memory(megabytes):
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20,) * 2)
    """)
    command = [sys.executable, "-B", "-c", start + textwrap.dedent(code), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_a_file_written_from_the_specification_scores_as_specified():
    forest = b"\x01\x01" + TWO_LEAF_VALUES + b"\x03" + SPLIT + leaf(0) + leaf(1)
    old = rankmedian.Model(container(PREAMBLE + forest))
    assert old.predict_pairwise([[1.5], [1.6], [np.nan]])[:, 0, 1].tolist() == [1, 0.5, 1]
    forest = b"\x01\x01\x00\x00" + TWO_LEAF_VALUES + b"\x03\x05" + SPLIT[1:] + b"\x00\x00"
    assert old.to_bytes() == container(with_record(bytes(5), bytes(4)) + forest, version=3)
    assert (old.unranked, old.ties, old.plan) == ("unknown", None, {})

    rules = b"\x00\x02\x02kg" + names(b"9") + b"\x00"
    model = rankmedian.Model(container(with_rules(rules) + forest, version=2))
    assert model.predict_pairwise([["1,500 kg"], ["1.200"], [9]])[:, 0, 1].tolist() == [1, 0.5, 1]
    assert model.to_bytes() == container(with_record(rules, bytes(4)) + forest, version=3)

    plan = b"\x04\x01n\x00\x07\x01p\x01x\x01" + struct.pack("<d", 0.5) + b"\x01q"
    plan += b"\x01t\x02\x02ab\x01r\x01i\x03\x01s"
    contents = container(with_record(rules, b"\x01\x02\x01\x00" + plan) + forest, version=3)
    model = rankmedian.Model(contents)
    assert (model.unranked, model.ties) == ("last", "unknown")
    found = {name: (each.value, each.reason) for name, each in model.plan.items()}
    assert found == {"n": (7, "p"), "x": (0.5, "q"), "t": ("ab", "r"), "i": (np.inf, "s")}
    assert model.predict([[1]]).tolist() == [[2, 1]]
    assert model.to_bytes() == contents


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (b"\x00\x03", "what ties mean is out of range"),
        (b"\x00\x00\x02", "number of uncompared items is out of range"),
        (b"\x00\x00\x01\x02", "uncompared item is out of range"),
        (b"\x00\x00\x00\x01\x01n\x04", "kind of a setting is out of range"),
    ],
)
def test_nonsense_in_the_record_of_the_fit_is_refused_with_its_cause(record, words):
    with pytest.raises(ValueError, match=words):
        rankmedian.Model(container(with_record(bytes(5), record), version=3))


def forest_that_shares(test=b"\x01" + SPLIT[1:], nodes=b"\x02\x00\x00"):
    """Two trees of four items: the rows of the first as changes, and of the second whole."""
    start = names(b"a", b"b", b"c", b"d") + b"\x01\x01x\x00\x00" + bytes(8)
    changes = bytes([1, 2, 0b100001, 254, 127, 0b000011, 0, 254])
    whole = bytes([0, 2, *[0] * 6, *[254] * 6])
    trees = changes + b"\x03" + nodes + whole + b"\x03\x02\x01\x01\x00"
    return container(start + b"\x01\x02\x01" + test + trees, version=2)


def test_shared_tests_and_changed_values_are_read_as_specified():
    model = rankmedian.Model(forest_that_shares())
    pairs = model.predict_pairwise([[1.5], [np.nan], [1.6]])[:, *np.triu_indices(4, 1)]
    left, right = [1, 0.5, 0.5, 0.5, 0.5, 0.75], [0, 0.5, 0, 0, 0, 0.25]
    assert pairs.tolist() == [left, left, right]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"test": b"\x02" + SPLIT[1:]}, "feature is out of range"),
        ({"nodes": b"\x04\x00\x00"}, "test is out of range"),
        ({"nodes": b"\x02\x00\x01\x02"}, "row of values is out of range"),
    ],
)
def test_nonsense_among_shared_tests_is_refused_with_its_cause(fault, words):
    with pytest.raises(ValueError, match=words):
        rankmedian.Model(forest_that_shares(**fault))


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (b"\x04", "date order is out of range"),
        (b"\x00\x03", "decimal mark is out of range"),
        (b"\x00\x00\x01\xff", "not UTF-8"),
        (b"\x00\x00\x00\x00\x01\x01y\x00", "spelling's category is out of range"),
    ],
)
def test_nonsense_among_the_rules_is_refused_with_its_cause(rules, words):
    with pytest.raises(ValueError, match=words):
        rankmedian.Model(container(with_rules(rules), version=2))


def format_1_with(metadata, name=b"x"):
    text = metadata.encode()
    start = names(b"a", b"b") + names(name) + b"\x00\x00" + b"\x00\x00" + varint(len(text)) + text
    forest = b"\x01\x01" + TWO_LEAF_VALUES + b"\x03" + SPLIT + leaf(0) + leaf(1)
    return rankmedian.Model(container(start + forest))


def test_a_format_1_model_takes_its_missing_codes_from_its_metadata():
    name = 'Größe = "🙂" {cm}'
    reading = {"style": {"sheet": '"missing": ["5"]'}, "options": {"missing": ["7", f"{name}=8"]}}
    model = format_1_with(json.dumps({"reading": reading}), name.encode())
    for each in (model, rankmedian.Model(model.to_bytes())):
        assert each.predict_pairwise([[5], [7], [8]])[:, 0, 1].tolist() == [0.5, 1, 1]


@pytest.mark.parametrize(
    "metadata",
    ["notes", "[" * 10**5, '{"reading": 7}', '{"reading": {"options": {"missing": [7, "\\u', '{"'],
    ids=range(5),
)
def test_other_metadata_gives_a_format_1_model_no_rules(metadata):
    assert format_1_with(metadata).predict_pairwise([[7]])[0, 0, 1] == 0.5


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (names(b"a", b"a") + PREAMBLE[5:], 'Two items are named "a"'),
        (names(b"a", b"\xff") + PREAMBLE[5:], "not UTF-8"),
        (PREAMBLE + b"\x63", "unknown kind .* newer rankmedian"),
        (PREAMBLE + b"\x01\x00", "no trees"),
        (FOREST_OF_ONE_TREE + b"\x01\xff\x01" + leaf(0), "probability is above 1"),
        (FOREST_OF_ONE_TREE + TWO_LEAF_VALUES + b"\x01" + leaf(2), "row of values is out of range"),
        (FOREST_OF_ONE_TREE + TWO_LEAF_VALUES + b"\x02" + SPLIT + leaf(0), "lacks some of its"),
        (FOREST_OF_ONE_TREE + TWO_LEAF_VALUES + b"\x02" + leaf(0) + leaf(1), "has no parent"),
        (FOREST_OF_ONE_TREE + TWO_LEAF_VALUES + b"\x01\x03\x00", "feature is out of range"),
        (FOREST_OF_ONE_TREE + TWO_LEAF_VALUES + varint(2**62), "more than the file can hold"),
    ],
)
def test_nonsense_under_a_valid_checksum_is_refused_with_its_cause(body, words):
    with pytest.raises(ValueError, match=words):
        rankmedian.Model(container(body))


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"", "is empty"),
        (b"age,tea\n31,1\n", "not a rankmedian model"),
        (pickle.dumps({"trees": []}), "not a rankmedian model"),
        (OLD.read_bytes().replace(b"\r\n", b"\n"), "not a rankmedian model"),
        (OLD.read_bytes()[:-1], "cut short"),
        (OLD.read_bytes().replace(b"juice", b"sauce"), "checksum does not match"),
        (container(b"anything", version=4), "newer format 4.* Upgrade"),
    ],
    ids=["empty", "csv", "pickle", "line ends", "cut", "altered", "newer"],
)
def test_a_bad_file_is_refused_with_its_path_and_cause(tmp_path, contents, words):
    (tmp_path / "bad.rkm").write_bytes(contents)
    with pytest.raises(ValueError, match=rf"bad\.rkm: .*{words}"):
        rankmedian.load(tmp_path / "bad.rkm")


@linux_only
def test_under_a_memory_cap_files_with_huge_claims_are_refused(tmp_path):
    files = {
        "long": container(PREAMBLE)[:12] + struct.pack("<Q", 2**62) + PREAMBLE,
        "names": container(varint(2**40)),
        "trees": container(PREAMBLE + b"\x01" + varint(999_999)),
        "nodes": container(FOREST_OF_ONE_TREE + TWO_LEAF_VALUES + varint(2**30)),
        "foreign": b"PK\x03\x04",
        "padded": OLD.read_bytes(),
    }
    for name, contents in files.items():
        (tmp_path / name).write_bytes(contents)
    for name in ("foreign", "padded"):
        os.truncate(tmp_path / name, 2**32)
    code = """
        cap_memory(megabytes=32)
        for path in sys.argv[1:]:
            try:
                load(path)
            except ValueError:
                print("refused")
    """
    result = run_python(code, *(tmp_path / name for name in files))
    assert result.stdout.split() == ["refused"] * len(files), result.stderr


@linux_only
def test_under_a_memory_cap_a_fit_is_refused_past_a_limit_and_else_a_memory_error():
    code = """
        import numpy as np
        random = np.random.default_rng(0)
        X, Y = random.random((20_000, 2)), 1 + random.random((20_000, 200), np.float32)
        widest = np.broadcast_to(np.float32(1), (20_000, 2001))
        forest = rankmedian.ForestRanker(64, min_samples_leaf=1, leaves="pairs", n_jobs=2)
        forest.fit(X[:100], Y[:100, :3])
        cap_memory(megabytes=100)
        # The targets of the last fit take 20 MB: it is the trees, on both threads, that run out.
        for rows, ranks in [(X, widest), (X, Y), (X[:1000], Y[:1000])]:
            try:
                forest.fit(rows, ranks)
            except (ValueError, MemoryError) as error:
                print(type(error).__name__, "the limit is 2000" in str(error))
        print(forest.fit(X[:100], Y[:100, :3]).predict(X[:1]).size)
    """
    result = run_python(code)
    expected = ["ValueError True", "MemoryError False", "MemoryError False", "3"]
    assert result.stdout.splitlines() == expected, result.stderr


@linux_only
@pytest.mark.parametrize("killed", [False, True])
def test_a_save_that_fails_or_is_killed_midway_leaves_the_old_file_whole(tmp_path, killed):
    path = tmp_path / "model.rkm"
    path.write_bytes(OLD.read_bytes())
    code = f"""
        signal.signal(signal.SIGXFSZ, signal.{"SIG_DFL" if killed else "SIG_IGN"})
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        load(sys.argv[1]).save(sys.argv[2])
    """
    result = run_python(code, NEW, path)
    assert path.read_bytes() == OLD.read_bytes()
    if killed:
        assert result.returncode == -signal.SIGXFSZ
    else:
        assert "OSError" in result.stderr
        assert "model.rkm" in result.stderr.splitlines()[-1]
        assert list(tmp_path.iterdir()) == [path]


@linux_only
def test_saving_through_a_link_keeps_the_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "version7.rkm", tmp_path / "current.rkm"
    target.write_bytes(OLD.read_bytes())
    target.chmod(0o640)
    link.symlink_to(target)
    rankmedian.load(NEW).save(link)
    assert link.is_symlink()
    assert target.read_bytes() == NEW.read_bytes()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_missing_file_or_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        rankmedian.load(tmp_path / "absent.rkm")
    with pytest.raises(FileNotFoundError, match="absent"):
        rankmedian.load(OLD).save(tmp_path / "absent" / "model.rkm")
