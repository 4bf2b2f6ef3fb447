"""What released programs ask of a record."""

from ..pcep.extensions import Demand

setattr(Demand, "is_tunnel", property(lambda demand: bool(demand.tunnel or (demand.port and not demand.protocol))))  # noqa: B010
