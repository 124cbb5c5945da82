import ast
from pathlib import Path

import crtcea

#: In the order in which data flow. Modules outside any folder come before them all.
STAGES = [
    "_data",
    "_simulation",
    "_imputation",
    "_fitting",
    "_results",
    "_analysis",
    "_describing",
    "_diagnosing",
    "_comparing",
    "plots",
    "_report",
    "_batch",
    "_study",
    "_cli",
]


def test_a_stage_imports_only_earlier_stages():
    package = Path(crtcea.__file__).parent
    backwards = []
    for file in package.rglob("*.py"):
        first = file.relative_to(package).parts[0]
        if first in ("__init__.py", "__main__.py"):
            continue
        later = STAGES if first.endswith(".py") else STAGES[STAGES.index(first) + 1 :]
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                for name in node.names:
                    path = f"{node.module}.{name.name}".split(".")
                    if path[0] == "crtcea" and path[1] in later:
                        backwards.append(f"{file.name} imports {'.'.join(path)}")
    assert backwards == []
