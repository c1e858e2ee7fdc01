import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ttswe.errors import InputError
from ttswe.reading.documents import check_keys, in_file, read_yaml

CLEAN = """\
# Réglages à 20 °C
tolerance: 1e-4
pool:
  walltime: 12:00:00
  partition: no
  account:
grids: [40, "80"]
"""
CONTENT = {
    "tolerance": "1e-4",
    "pool": {"walltime": "12:00:00", "partition": "no", "account": None},
    "grids": ["40", "80"],
}
ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)
ALIAS_TOWER = "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("mes études") / "file.yaml"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_yaml(path)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_alike(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)) == CONTENT


@pytest.mark.parametrize(
    ("clean", "typed"), [(" ", "\u00a0"), ('"80"', "“80”"), (": ", ":\t"), ("\n", "\t\n\t\n")]
)
def test_pasted_text_reads_alike(read, clean, typed):
    assert read(CLEAN.replace(clean, typed)) == CONTENT


def test_aliases_and_merges(read):
    content = read("a: &pool {memory: 4G, cores: 2}\nb: {cores: 8, <<: *pool}")
    assert content["b"] == {"memory": "4G", "cores": "8"}


REFUSED = {
    "pool.cores: repeated, on lines 2 and 3": "pool:\n  cores: 1\n  cores: 2",
    r"a.width \(line 1\).*decimal comma": "a: {width: 1,5}",
    r"a.eta \(line 1\).*Quote an expression": "a: {eta: max(x, 1), u: 0}",
    "line 2: is indented with a tab": "a:\n\tb: 1",
    "line 2: not valid YAML": "a: [1\nb: 2",
    "line 1: has a control character": "a: \x07",
    r"name \(line 1\).*Save the file as UTF-8": "name: étude".encode("cp1252"),
    r"a \(line 1\): tags": "a: !!python/object/apply:os.getcwd []",
    "must hold lines of the form": "a:1",
    "is larger than the limit": "#" * 1_000_001,
    "line 1: nested deeper than the limit": "a: " + "[" * 5000,
    "a19.*nested deeper than the limit": ALIAS_TOWER,
    "line 6: more than the limit of 50,000 values": ALIAS_BOMB,
    "line 2: more than the limit of 1,000 aliases": "a: &a 1\nb: [" + "*a, " * 1001 + "]",
    "line 1: an alias cannot stand inside its own anchor": "a: &a [*a]",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refuses_with_the_file_and_the_cause(read, message):
    with pytest.raises(InputError, match=rf"file\.yaml: {message}"):
        read(REFUSED[message])


def test_a_file_is_named_once(tmp_path):
    path = tmp_path / "absent.yaml"
    with pytest.raises(InputError) as caught, in_file(path):
        read_yaml(path)
    assert str(caught.value) == f"{path}: cannot be read: No such file or directory"


def test_keys_are_checked():
    valid = ("cores", "memory")
    check_keys({"cores": "1"}, valid, ["cores"])
    with pytest.raises(InputError, match=r"pool.memroy: unknown key. Did you mean memory\?"):
        check_keys({"memroy": "1G"}, valid, where="pool")
    with pytest.raises(InputError, match=r"^cores: missing"):
        check_keys({"cores": None}, valid, ["cores"])
    with pytest.raises(InputError, match="pool: must be a mapping"):
        check_keys("4", valid, where="pool")


PIECES = [*"ab1[]{},'\"#|>?\n\t%\\", ": ", "- ", "  ", "&a ", "*a", "<<: ", "!x ", "---\n", "\\U9"]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=20).map("".join) | st.binary(max_size=20))
def test_any_file_gives_a_mapping_or_an_input_error(read, content):
    try:
        assert isinstance(read(content), dict)
    except InputError as error:
        assert "file.yaml: " in str(error)
