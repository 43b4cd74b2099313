"""Files that claim more than they hold are refused for that. bench_limits.py measures them all."""

from pathlib import Path

import pytest

import rangectl
from overclaims import MAKERS
from rangectl.core.errors import InputError
from rangectl.files.toml import read_toml

WORDS = {
    "segments give": "segments.cti",
    "dotted parts": "dotted-key.toml dotted-table.toml",
    "nested": "nested-lists.toml",
    "elements that it claims": "struct.mat",
    "more arrays": "nested.mat circular-link.h5",
    "unpacks to over": "many-compressed.mat unwritten.h5 large-chunk.h5 shape.npy",
    "chunks": "small-chunks.h5",
    "another file": "external-link.h5 external-data.h5 virtual.h5",
    "ends before": "grid.ffd grid.ffs grid.ffe points.cut grid.grd ragged.grd step.uan count.msi",
    "Number of Ports": "ports.ts",
    "not a plain table": "computed.run",
    "it claims": "combs.run fill.run",
}


@pytest.mark.parametrize(
    ("name", "words"), [(name, words) for words, names in WORDS.items() for name in names.split()]
)
def test_a_claim_is_checked_first(name, words):
    MAKERS[name](Path(name))
    with pytest.raises(InputError, match=words):
        (read_toml if name.endswith(".toml") else rangectl.read)(Path(name))


def test_dots_in_text_are_no_key():
    dots = ".a" * 20
    Path("a.toml").write_text(f'# {dots}\na = "\\"{dots}"\nb = """\n"{dots}"""\nc = \'{dots}\'\n')
    assert read_toml(Path("a.toml")) == {"a": f'"{dots}', "b": f'"{dots}', "c": dots}
