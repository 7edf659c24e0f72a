"""Where the project's own scenarios, campaigns and presets lie."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# The wheel carries `data/` inside this package; a checkout has it at the top level.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
