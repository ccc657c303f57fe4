"""A compiled kernel is reused until something that it was compiled from changes."""

import subprocess
import sys

_JIT = "from skydrip.codec.kernels.jit import inline, kernel\n"
_SOURCES = {
    "one/entry.py": _JIT
    + "from one.plain import OFFSET\nfrom two.middle import middle\n"
    + "@kernel\ndef entry(x): return middle(x) + OFFSET\n",
    "one/plain.py": "OFFSET = 100\n",
    "two/middle.py": _JIT
    + "from three.inner import inner\n@inline\ndef middle(x): return inner(x)\n",
    "three/inner.py": _JIT + "@inline\ndef inner(x): return 2 * x\n",
}
_SCRIPT = "from one.entry import entry; print(entry(1), entry.stats.cache_misses.total())"


def test_only_an_edit_to_a_step_or_a_constant_compiles_a_kernel_again(tmp_path):
    def edit(name, old, new):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))

    def result_and_compilations():
        output = subprocess.check_output([sys.executable, "-B", "-c", _SCRIPT], cwd=tmp_path)
        return tuple(map(int, output.split()))

    for name, text in _SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert result_and_compilations() == (102, 1)
    edit("one/plain.py", "OFFSET", "def unrelated(): pass\nOFFSET")
    assert result_and_compilations() == (102, 0)
    edit("three/inner.py", "2 * x", "3 * x")
    assert result_and_compilations() == (103, 1)
    edit("one/plain.py", "100", "200")
    assert result_and_compilations() == (203, 1)
