"""The released ASSUMPTIONS of the bundled experiments, which take `about` from their studies."""

from ..simulation.experiments.bundled import AllSchemes, DomainSequence, LineSegment, Pcsp

AllSchemes.ASSUMPTIONS = "They are under `about` in the study all-schemes."
DomainSequence.ASSUMPTIONS = "They are under `about` in the study domain-sequence."
LineSegment.ASSUMPTIONS = "They are under `about` in the study line-segment."
Pcsp.ASSUMPTIONS = "They are under `about` in the study pcsp."
