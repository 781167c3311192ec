"""Opens the flowgraphs in a folder with GRC's own code, and generates those that are valid.

It leaves ``opened.json`` there: for each flowgraph its errors, and each block's visible fields.
"""

import json
import re
import sys
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform


def opened(platform, path):
    graph = platform.make_flow_graph()
    graph.grc_file_path = str(path)
    broken = graph.import_data(platform.parse_flow_graph(str(path)))
    graph.rewrite()
    graph.validate()
    errors = [text for _, text in graph.iter_error_messages()] + ["a wire is lost"] * bool(broken)
    if not errors:
        platform.Generator(graph, str(path.parent)).write()
    fields = {
        block.name: [
            k for k, p in block.params.items() if p.hide != "all" and p.category == "General"
        ]
        for block in graph.blocks
    }
    return {"errors": errors, "fields": fields}


def stock_files(folder):
    """Only the definitions in use, since reading them all takes most of the time."""
    text = "".join(path.read_text() for path in folder.glob("*.grc"))
    used = {"options", *re.findall(r"\bid: (\w+)", text)}
    for path in Path(gr.prefix(), "share/gnuradio/grc/blocks").glob("*.yml"):
        name = re.search(r"^id: *(\w+)", path.read_text(), re.M)
        if path.name.endswith(".domain.yml") or (name and name[1].rstrip("_") in used):
            yield str(path)


if __name__ == "__main__":
    blocks, folder = map(Path, sys.argv[1:])
    grc = Platform(version=gr.version(), prefs=gr.prefs())
    grc.build_library([str(blocks), *stock_files(folder)])
    results = {path.stem: opened(grc, path) for path in folder.glob("*.grc")}
    (folder / "opened.json").write_text(json.dumps(results))
