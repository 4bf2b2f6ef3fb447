"""An experiment that a file describes. It carries the text of every file that it needs, so that it can run anywhere."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ...model.errors import InputError, LocatedError, unknown
from ...model.fields import listing, mapping
from ...model.request import parse_flag, parse_whole
from ...model.specs import parse_spec
from ...topos import EXAMPLES, scenario_from
from ...topos.document import parse_document
from ...topos.files import read_text
from ...topos.generators import GENERATORS
from ...topos.spreadsheets.workbook import read_table_text
from ...topos.writer import write_scenario
from .base import Claim, Experiment, Files, Means, Observations, Point
from .claims import ClaimCheck
from .runner import load_once
from .study_file import Case, StudyReader
from .trials import IDLE_MEASURES, LOAD_MEASURES, measure

BUNDLED = {path.stem: path for path in sorted(Path(__file__).with_name("studies").glob("*.yaml"))}

Given = tuple[tuple[str, tuple[str, ...]], ...]  # other values for some parameters


class Plan(NamedTuple):
    cases: dict[str, Case]
    checks: list[ClaimCheck]
    measures: list[str]
    about: str


@dataclass(frozen=True)
class Study(Experiment):
    """A study, with the text of its files. `networks` is the number of repetitions."""

    name: str = field(default="", repr=False)
    text: str = field(default="", repr=False)
    files: Files = field(default=(), repr=False)
    given: Given = field(default=(), repr=False)

    @property
    def plan(self) -> Plan:
        return _plan(self)

    @property
    def about(self) -> str:
        return self.plan.about

    def identity(self) -> object:
        return self.text, self.files, self.given, super().identity()

    def plotted(self, measure: str) -> bool:
        return measure in (self.plan.measures or _USUAL)

    def coordinates(self, case: str, point: Point) -> dict[str, object]:
        known = self.plan.cases[case]
        return {**({"part": known.part} if known.part else {}), **known.values}

    def cases(self) -> list[str]:
        return list(self.plan.cases)

    def trial(self, case: str, seed: int) -> Observations:
        known = self.plan.cases[case]
        try:
            for label, values in measure(known.setting, seed):
                yield from ((Point(known.sweep, name, label, known.x), value) for name, value in values.items())
        except LocatedError:
            raise
        except InputError as error:
            raise LocatedError(f"{self.name}: {f'part {known.part}: ' if known.part else ''}{error}") from None

    def claims(self, means: Means) -> Iterable[Claim]:
        return [check.judge(means) for check in self.plan.checks]


_USUAL = ("success %", "cost % of optimal", "messages", "blocked %", "messages a request", "advertisements a request")


def open_study(
    name: str, text: str, folder: Path, given: Given = (), more_schemes: tuple[str, ...] = (), scheme_files: Files = ()
) -> Study:
    """Read what the text names from `folder`, and check all that needs no trial. Raises InputError."""
    files: dict[str, str] = {}

    def open_file(kind: str, written: Any) -> tuple[str, str]:
        key, found = _key(written), isinstance(written, dict) or (folder / written).is_file()
        if kind == "network" and not found:
            _check_built_in(written)
        elif key not in files:
            files[key] = _imported(written, folder) if isinstance(written, dict) else read_table_text(folder / written)
            if not files[key].strip():
                raise InputError(f"{written} is empty")
        return _label(written), files.get(key, "")

    reader = StudyReader(parse_document(text, name), open_file, {}, ())
    named = reader.get(
        "scheme_files",
        lambda value: [(str(each), read_text(folder / str(each))) for each in listing(value, "scheme_files", 100)],
        [],
    )
    scheme_files = tuple(dict.fromkeys([*named, *scheme_files]))
    for file, source in scheme_files:
        load_once(source, file)
    repetitions = reader.get("repetitions", lambda value: parse_whole(value, 1, 10**5), 10)
    values = {key: list(each) for key, each in given}
    if wanted := values.pop("repetitions", None):
        repetitions = parse_whole(",".join(wanted), 1, 10**5)
    if "experiment" not in reader.root:
        StudyReader(parse_document(text, name), open_file, values, more_schemes).cases()
    study = Study(repetitions, name=name, text=text, files=tuple(files.items()), given=given)
    return replace(study, more_schemes=more_schemes, scheme_files=scheme_files)


def seed_of(study: Study) -> int:
    return int(_reader(study).get("seed", lambda value: parse_whole(value, 0, 10**9), 0))


def experiment_in(study: Study, experiments: Mapping[str, type[Experiment]]) -> Experiment:
    """The study itself or, if it only names one of these, that with the study's repetitions and parameters."""
    reader = _reader(study)
    if "experiment" not in reader.root:
        _plan(study)
        return study
    for key in reader.root.keys() - {"version", "experiment", "repetitions", "seed", "scheme_files"}:
        raise LocatedError(f"{study.name}: a study that names an experiment takes no {key}")
    given = "".join(f",{key}={','.join(values)}" for key, values in study.given if key != "repetitions")
    named = reader.get("experiment", lambda spec: parse_spec(f"{spec}{given}", "experiment", experiments))
    chosen: Experiment = replace(
        named, networks=study.networks, more_schemes=study.more_schemes, scheme_files=study.scheme_files
    )
    return chosen


def _reader(study: Study) -> StudyReader:
    def open_file(_: str, written: Any) -> tuple[str, str]:
        return _label(written), dict(study.files).get(_key(written), "")

    given = {key: list(values) for key, values in study.given if key != "repetitions"}
    return StudyReader(parse_document(study.text, study.name), open_file, given, study.more_schemes)


@lru_cache(maxsize=8)
def _plan(study: Study) -> Plan:
    for name, text in study.scheme_files:
        load_once(text, name)
    reader = _reader(study)
    cases = reader.cases()
    settings = [case.setting for case in cases.values()]
    on_offer = {*IDLE_MEASURES * any(each.rate is None for each in settings)}
    on_offer.update(LOAD_MEASURES * any(each.rate or each.requests_file for each in settings))
    for name in set(reader.measures()) - on_offer:
        needs = "a rate" if name in LOAD_MEASURES else "the idle network"
        raise LocatedError(f"{study.name}: the measure {name} needs {needs}")
    about = reader.get("about", lambda text: " ".join(str(text).split()), "")
    return Plan(cases, reader.checks(cases), reader.measures(), about)


def _key(written: Any) -> str:
    return written if isinstance(written, str) else json.dumps(written, sort_keys=True)


def _label(written: Any) -> str:
    return str(written.get("import") if isinstance(written, dict) else written)


def _check_built_in(written: Any) -> None:
    if not isinstance(written, str) or written.partition(",")[0].strip() not in (*GENERATORS, *EXAMPLES):
        raise unknown("file, example or generator", str(written).partition(",")[0], [*EXAMPLES, *GENERATORS])
    if written not in EXAMPLES:
        parse_spec(written, "generator", GENERATORS)


def _imported(written: dict[str, Any], folder: Path) -> str:
    from ...topos.importers import read_topology
    from ...topos.importers.convert import Choices, convert

    fields = mapping(written, "a network", ("import", "domains", "domain_by", "hosts", "demands"))
    if not isinstance(fields.get("import"), str):
        raise InputError("name the file to import, as in {import: Geant2012.gml, domains: 4}")
    choices = Choices(
        domains=parse_whole(fields["domains"], 1, 10**5) if "domains" in fields else None,
        domain_by=fields.get("domain_by"),
        hosts=parse_whole(fields.get("hosts", 1), 1, 1000),
        demands=parse_flag(fields.get("demands", False)),
    )
    document, notes = convert([read_topology(folder / fields["import"])], choices)
    scenario_from(document, fields["import"])
    return write_scenario(document, [f"{count:,} {what}" for what, count in notes.items()])
