"""import-linter forbids circles among siblings. This also finds those through an `__init__`."""

from graphlib import TopologicalSorter

import grimp


def test_no_module_imports_itself_by_way_of_others():
    graph = grimp.build_graph("rbfgui", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    imports["rbfgui"] = set()  # its public names are loaded on first use
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)
