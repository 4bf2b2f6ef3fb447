"""Every released module, name, member and argument that is now called something else. `a>b` says that a became b.

MOVED has, for (from, to), the modules that left a package, or the names that left a `module:`. "*" is any name.
RENAMED has, for today's module, `name>name`, `Class.member>member`, `Class.member>part.member` and `function(a>b)`.
ADAPTERS has what a name cannot mend: once today's module is loaded, that one of compat/ extends it.
"""

from . import agent, controller, files, first_release, lab, simulation

_AREAS = agent, controller, files, lab, simulation

MOVED = first_release.MOVED | {key: moved for area in _AREAS for key, moved in area.MOVED.items()}
RENAMED = {module: renamed for area in _AREAS for module, renamed in area.RENAMED.items()}
ADAPTERS = {module: adapter for area in _AREAS for module, adapter in area.ADAPTERS.items()}
