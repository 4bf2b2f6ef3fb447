"""Running a user's own Python, with its errors told as any other bad input is."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import InputError, located


@contextmanager
def blaming(filename: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == filename]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise located(filename, line, f"{type(error).__name__}: {error}") from None


def run_user_code(source: str, filename: str) -> dict[str, Any]:
    """The module's names."""
    module = ModuleType(f"interqos_user_{len(sys.modules)}")
    module.__file__, sys.modules[module.__name__] = filename, module  # dataclasses look their module up
    with blaming(filename):
        exec(compile(source, filename, "exec"), vars(module))
    return vars(module)


def is_app_file(app: str, folder: Path = Path()) -> bool:
    """A Ryu app is given as a file or, as `ryu-manager` also allows, by its module's name."""
    return app.endswith(".py") or (folder / app).is_file() or not all(map(str.isidentifier, app.split(".")))


def find_app(app: str | Path) -> str:
    """A file's whole path, or a module's name. A module beside the user's script is given as its file."""
    if isinstance(app, Path) or is_app_file(app):
        return str(Path(app).resolve(strict=True))
    files = (Path(folder, *app.split(".")).with_suffix(".py") for folder in (".", sys.path[0]))
    return next((str(file.resolve()) for file in files if file.is_file()), app)
