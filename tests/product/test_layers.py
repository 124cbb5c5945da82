import ast
from pathlib import Path

import crtcea

PACKAGE = Path(crtcea.__file__).parent
#: In the order in which data flow. Modules that are not listed come before them all.
STAGES = [
    "_files",
    "_plan",
    "_spec",
    "_trial",
    "_drafting",
    "_simulation",
    "_imputation",
    "_estimators",
    "_inference",
    "_exploration",
    "_batch",
    "_study",
    "_presentation",
    "plots",
    "_cli",
]


def modules():
    """Each module's stage, name and syntax tree."""
    for file in PACKAGE.rglob("*.py"):
        stage = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if stage not in ("__init__", "__main__", "_public"):
            yield stage, file.name, ast.parse(file.read_text(encoding="utf-8"))


def test_a_stage_imports_only_earlier_stages():
    """A public object shows itself by importing the presentation inside the method that does so."""
    backwards = []
    for stage, name, tree in modules():
        later = STAGES[STAGES.index(stage) + 1 :] if stage in STAGES else STAGES
        for node in ast.walk(tree):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                path = f"{node.module}.{alias.name}".split(".")
                if path[0] == "crtcea" and path[1] in later:
                    shows_itself = path[1] == "_presentation" and node not in tree.body
                    backwards += [] if shows_itself else [f"{name} imports {'.'.join(path)}"]
    assert backwards == []


def test_a_private_attribute_is_read_only_in_the_module_that_sets_it():
    def private(tree, context):
        nodes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
        return {
            node.attr
            for node in nodes
            if isinstance(node.ctx, context)
            and node.attr.startswith("_")
            and not node.attr.startswith("__")
            and getattr(node.value, "id", None) not in ("_core", "os", "argparse")
            and (context is ast.Store or getattr(node.value, "id", None) not in ("self", "cls"))
        }

    def defined(tree):
        return {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}

    strays = {
        name: names
        for _, name, tree in modules()
        if (names := private(tree, ast.Load) - private(tree, ast.Store) - defined(tree))
    }
    assert strays == {}
