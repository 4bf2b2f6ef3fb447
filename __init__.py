"""Quality-of-service routing across domains that keep their topologies private."""

from importlib import import_module

import_module("interqos.compat.finder")  # by its full name, since a checkout's folder may be imported under any
