"""What the import rules cannot see."""

import ast
from collections import Counter

from support.tools import ROOT

FOLDERS = {marker.parent for marker in ROOT.glob("*/__init__.py")} - {ROOT / "compat"}


def test_no_two_classes_share_a_name():
    trees = [ast.parse(file.read_text()) for folder in FOLDERS for file in folder.rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert len(names) > 200 and [name for name, times in names.items() if times > 1] == []
