"""The PCSP paper's measures, against imprecision and against size."""

from dataclasses import dataclass

from .study import Bundled, Study

_SIZES = (30, 50, 100, 300, 500, 1000)


@dataclass(frozen=True)
class Pcsp(Bundled):
    FULL = {"networks": 20, "requests": 200, "largest": 1000}
    ASSUMPTIONS = "They are under `about` in the study pcsp."

    networks: int = 6
    requests: int = 10  # at each point
    network: str = "power-law,domains=1,switches=100,hosts=30"
    largest: int = 300

    def study(self) -> Study:
        sizes = [size for size in _SIZES if size <= max(self.largest, _SIZES[0])]
        return self._bundled("pcsp", requests=self.requests, net=self.network, nodes=sizes)
