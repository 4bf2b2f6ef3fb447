import json

import pytest

from interqos.topos import scenario_from
from interqos.topos.importers import read_topology
from interqos.topos.importers.convert import Choices, convert


@pytest.fixture
def load(tmp_path):
    """Imports files, each given as text, as data for JSON, or as a workbook. Gives the document and the notes."""

    def imported(*contents, suffix="", topo=None, **choices):
        paths = [tmp_path / f"net{number or ''}{suffix}" for number in range(len(contents))]
        for path, content in zip(paths, contents):
            if hasattr(content, "save"):
                content.save(path)
            else:
                path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        document, notes = convert([read_topology(path, topo) for path in paths], Choices(**choices))
        scenario_from(document)
        return document, notes

    return imported
