"""`load(..., root=)` confines `table` and `include` to a folder."""

import os

import pytest

import scndlang

MODEL = "product good\ntype site\nsite a { supplies good; demand good = 1 }\n"
links = pytest.mark.skipif(os.name == "nt", reason="needs links, and a `..` that follows them")


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "root"
    for folder in (root / "sub", tmp_path / "root2"):
        folder.mkdir(parents=True)
    for folder in (tmp_path, root, tmp_path / "root2"):
        (folder / "data").write_text("site\n" if folder == root else "private\n")
    if os.name != "nt":
        (root / "link").symlink_to(tmp_path / "data")
        (root / "door").symlink_to(tmp_path / "root2")
        (root / "alias").symlink_to(root / "data")
    return root


@pytest.mark.parametrize("statement", ["table t =", "include"])
@pytest.mark.parametrize(
    "path",
    [
        "../data",
        "sub/../../data",
        "..\\\\data",
        "../root2/data",
        *(pytest.param(path, marks=links) for path in ("link", "door/data", "door/../data")),
        "../absent",
        "TOP/data",
    ],
)
def test_nothing_outside_is_read_or_revealed(root, statement, path):
    (root / "m.scnd").write_text(f'{MODEL}{statement} "{path.replace("TOP", root.parent.as_posix())}"')
    [error] = scndlang.check(root / "m.scnd", root=root)
    assert "outside the folder" in error.message and "private" not in str(error)


def test_an_included_file_is_confined_too(root):
    (root / "sub" / "part.scnd").write_text('table t = "../../data"')
    with pytest.raises(scndlang.ModelError, match="outside the folder"):
        scndlang.loads(MODEL + 'include "sub/part.scnd"', root=root)


def test_a_param_cannot_lead_outside(root):
    with pytest.raises(scndlang.ModelError, match="outside the folder"):
        scndlang.loads(MODEL + 'param file = "data"\ntable t = file', {"file": "../data"}, root=root)


@pytest.mark.parametrize(
    "path", ["data", "sub/../data", pytest.param("alias", marks=links), "../root/data", "TOP/root/data"]
)
def test_all_inside_may_be_read(root, path):
    text = f'{MODEL}table t = "{path.replace("TOP", root.parent.as_posix())}"'
    assert scndlang.loads(text, root=root).diagnostics == []


@links
def test_the_parent_of_a_linked_folder_is_where_the_link_leads(root):
    (root.parent / "root2" / "m.scnd").write_text(MODEL + 'table t = "../data"\nlet n = sum(r.x for r in t)')
    (root.parent / "data").write_text("x\n1\n")
    (root / "data").unlink()
    assert scndlang.check(root / "door" / "m.scnd") == []
