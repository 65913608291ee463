# ruff: noqa: RUF001 (the letters of other alphabets are meant)
import io
import signal
import subprocess
from itertools import takewhile

import pytest
from support import CASES, HARNESS, environment, harness

from harness.base.errors import InputError, ignore_warnings
from harness.base.text.decoding import TextStream
from harness.base.text.files import read_stdin, read_text

WORDS = {
    "cp1252": [
        "José",
        "Müller",
        "São João",
        "„groß“",
        "à",
        "«Été»",
        "Ångström",
        "it’s",
        "ÉÉ",
        "£5",
        "Søren Jørgen Bjørn José Ramón García",
        "æøå",
        "äöüß",
        "m³",
        "4×6 9×12 x÷y",
        "5 µs",
        "OPÇÕES",
        "¿Él? ¡Ñu!",
        "————————",
        "°°°°°°°°°°°°",
    ],
    "cp1250": ["Příliš žluťoučký kůň", "Zażółć gęślą jaźń"],
    "cp1251": ["Иван", "банк", "Сбербанк России", "ООО Ромашка", "Київ"],
    "cp1253": ["Τράπεζα της Ελλάδος"],
    "cp1254": ["Işık çalışanı değil, ağır"],
    "cp1255": ["הבנק הלאומי של ישראל הוא הגדול"],
    "cp1256": ["البنك المركزي للمملكة"],
    "gbk": ["张三", "中国银行", "访问控制策略", "用户 admin", "único 张三"],
    "cp949": ["김철수", "삼성전자", "접근 제어 정책"],
    "cp932": ["アクセス制御", "山田さん", "表示"],
    "cp950": ["台灣銀行的存取控制"],
}


def decoded(data, encoding=None, **options):
    warnings = []
    stream = TextStream(io.BytesIO(data), "f", encoding, warn=warnings.extend, **options)
    lines = list(stream)
    assert warnings == ([stream.assumption] if stream.assumption else [])
    return lines, stream


@pytest.mark.parametrize(("page", "word"), [(p, word) for p in WORDS for word in WORDS[p]])
def test_a_code_page_is_read_rightly_and_named_with_its_line(page, word):
    text = ["a.\n", f"owner('{word}').\n"]
    lines, stream = decoded("".join(text).encode(page))
    assert (lines, stream.encoding) == (text, page)
    assert str(stream.assumption).startswith("f:2: warning: ")
    assert page in stream.assumption.message


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("good", ["José", "Иван и 张三"])
def test_a_stray_byte_leaves_the_rest_of_utf8_alone(mark, good):
    lines, stream = decoded(mark + f"{good}\r\n\r".encode() + b"Zo\xeb")
    assert lines == [f"{good}\n", "\n", "Zoë"]
    assert "f:3: warning: the byte 0xEB" in str(stream.assumption)


@pytest.mark.parametrize("size", [7, 8, 64, 1000])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_blocks_may_end_anywhere(encoding, end, size):
    text = ["subject,object\n", *["José,张三😀\u2028x\n", "\n"] * 9, "last"]
    lines, stream = decoded("".join(text).replace("\n", end).encode(encoding), block_size=size)
    assert (lines, stream.assumption) == (text, None)


def test_utf16_with_little_ascii_needs_no_mark():
    text = ["% 访问控制策略的说明文字\n"] * 3
    assert decoded("".join(text).encode("utf-16-le"))[0] == text


def test_a_code_page_may_show_late_in_a_stream():
    data = b"a,b\r\n" * 1000 + "Иван,банк\r\n".encode("cp1251") * 100
    lines, stream = decoded(data, block_size=999)
    assert (set(lines[1000:]), stream.assumption.location.line) == ({"Иван,банк\n"}, 1001)


def test_an_early_stray_byte_does_not_garble_later_blocks():
    lines, _ = decoded(b"Zo\xeb\n" + b"a\n" * 100 + "José".encode(), block_size=50)
    assert (lines[0], lines[-1]) == ("Zoë\n", "José")


@pytest.mark.parametrize("name", ["Søren", "Þórður", "A4×3", "nº", "¿qué?"])
def test_a_name_in_cp1252_reads_the_same_however_often_it_comes(name):
    assert set(decoded(f"{name},read\n".encode("cp1252") * 500)[0]) == {f"{name},read\n"}


@pytest.mark.parametrize("size", range(40, 54))
def test_a_block_may_end_in_the_first_word_of_a_code_page(size):
    text = ["a" * 39 + "\n", *["中国银行,访问\n"] * 20]
    assert decoded("".join(text).encode("gbk"), block_size=size)[0] == text


class Dripping(io.BytesIO):
    """Gives one byte at a time, as a slow pipe may."""

    def read1(self, size):
        return self.read(1)


@pytest.mark.parametrize("encoding", ["gbk", "utf-16-le", "utf-8"])
def test_a_slow_pipe_gives_the_same_text_as_a_file(encoding):
    text = "学校,read\n中国银行,write\n"  # The first line in GBK is also UTF-8.
    stream = TextStream(Dripping(text.encode(encoding)), "pipe", warn=ignore_warnings)
    assert stream.read() == text


@pytest.mark.parametrize("end", [b"\xe9\nthird\n", b"\xc3"])
def test_the_lines_before_one_that_cannot_be_decoded_come_first(end):
    lines = iter(TextStream(io.BytesIO(b"first\nJos" + end), "f", "utf-8"))
    assert next(lines) == "first\n"
    with pytest.raises(InputError, match="f:2: error: cannot decode"):
        next(lines)


def test_the_lines_before_a_failure_to_read_come_first():
    class Failing(io.BytesIO):
        def read1(self, size):
            if data := self.read(size):
                return data
            raise OSError(5, "Input/output error")

    lines = iter(TextStream(Failing(b"first\nsec"), "f"))
    assert next(lines) == "first\n"
    with pytest.raises(InputError, match="cannot read this file: Input/output error"):
        next(lines)


def test_a_named_encoding_is_no_guess(monkeypatch):
    lines, stream = decoded("Иван".encode("koi8-r"), "KOI8-R")
    assert (lines, stream.assumption) == (["Иван"], None)
    monkeypatch.setenv("HARNESS_ENCODING", "koi8-r")
    for encoding in ("koi8-r", "utf-8", "utf-16"):
        lines, stream = decoded("Иван".encode(encoding))
        assert (lines, stream.assumption) == (["Иван"], None)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("utf-8", "f:2: error: cannot decode"), ("klingon", "no encoding"), ("hex", "no encoding")],
)
def test_a_wrong_encoding_is_bad_input(encoding, words):
    with pytest.raises(InputError, match=words):
        decoded(b"a\nJos\xe9\n", encoding)


def test_standard_input_is_read_as_a_file_is(monkeypatch):
    data = "read José o1\rread s2 o2\r".encode("utf-16")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert read_stdin() == "read José o1\nread s2 o2\n"


def test_a_program_gets_a_python_warning(tmp_path):
    (path := tmp_path / "file").write_bytes("Иван".encode("cp1251"))
    with pytest.warns(UnicodeWarning, match="file:1: .*cp1251"):
        assert read_text(path) == "Иван"


FILES = {
    "spec.slog": "% {}\n"
    + (CASES / "missing_negation.slog").read_text().replace("{", "{{").replace("}", "}}"),
    "library.slog": "% {}\np(X) :- X = 1.\n",
    "goals.txt": "% {}\nX = 1\n",
    "policy.toml": '# {}\nextends = "paper"\n',
    "broken.toml": "# {}\nextends = \n",
    "scenario.toml": '# {}\nsteps = ["read s1 o1"]\n',
    "world.toml": '# {}\nsubjects = ["s"]\n[objects]\no = {{ class = "c", dataset = "d" }}\n',
}


@pytest.mark.parametrize(
    "command",
    [
        "verify spec.slog --json",
        "solve p(X) --include library.slog",
        "solve --file goals.txt",
        "render policy.toml",
        "render broken.toml",
        "explore paper --world world.toml",
    ],
)
def test_each_kind_of_file_warns_once(tmp_path, command):
    (name,) = set(command.split()) & set(FILES)
    (tmp_path / name).write_bytes(FILES[name].format("Проверка").encode("cp1251"))
    run = harness(*command.split(), cwd=tmp_path)
    assert run.stderr.count(f"{name}:1: warning: this text is not UTF-8") == 1
    assert "cp1251, which gives 'Проверка'" in run.stderr


@pytest.mark.parametrize(
    "command",
    [
        "verify spec.slog --out out",
        "verify spec.slog scenario.toml --out out",
        "verify scenario.toml",
        "simulate scenario.toml",
        "explore paper --world world.toml",
        "audit policy.toml log.csv --world world.toml --out out",
    ],
)
def test_a_guess_is_in_the_reports_too(tmp_path, command):
    names = set(command.split()) & set(FILES)
    for name in names:
        (tmp_path / name).write_bytes(FILES[name].format("Проверка").encode("cp1251"))
    (tmp_path / "log.csv").write_text("subject,action,object\ns,read,o\n")
    run = harness(*command.split(), "--json", cwd=tmp_path)
    for warning in (f"{name}:1: warning: this text is not UTF-8" for name in names):
        assert (run.stderr.count(warning), run.stdout.count(warning)) == (1, 1)
    if "--out" in command:
        assert any("cp1251" in page.read_text("utf-8") for page in tmp_path.rglob("*.html"))


def test_each_run_of_watch_warns(tmp_path):
    (spec := tmp_path / "spec.slog").write_bytes(FILES[spec.name].format("Иван").encode("cp1251"))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    command = [*HARNESS, "verify", spec, "--watch"]
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        try:
            for _ in range(2):
                shown = "".join(takewhile(lambda line: "Watching" not in line, process.stdout))
                assert shown.count("assumed the encoding cp1251") == 1
                spec.touch()
        finally:
            process.send_signal(signal.SIGINT)


def test_a_template_warns_from_its_sandbox(tmp_path):
    assert harness("new", "mine.toml", "--family", cwd=tmp_path).returncode == 0
    template = next(tmp_path.rglob("*.j2"))
    template.write_bytes("{# Проверка #}\n".encode("cp1251") + template.read_bytes())
    run = harness("render", "mine.toml", cwd=tmp_path)
    assert (run.returncode, run.stderr.count(f"{template.name}:1: warning: ")) == (0, 1)
