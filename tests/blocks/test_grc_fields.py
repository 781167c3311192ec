"""What GRC itself makes of the fields of the instruments."""

import json
import sys

from support import ROOT, succeed

CASES = [
    ("calibrator", {}, ""),
    ("calibrator", {"load": "not-yet-made.json"}, ""),
    ("calibrator", {"load": str(ROOT / "LICENSE")}, "LICENSE"),
    ("calibrator", {"snapshots": "100"}, "snapshots must be a whole number from 256"),
    ("calibrator", {"direction": "(10, 120)"}, "elevation"),
    ("array_simulator", {"directions": "[None, oparc.Emitter(5, hop=[9], every=99)]"}, ""),
    ("array_simulator", {"delays": "[0, 0.5]"}, "one number for each of the 4 channels"),
    ("array_simulator", {"directions": "[oparc.Emitter(5, centre=2e5)]"}, "with no sample rate"),
    ("array_simulator", {"directions": "[oparc.Emitter(5, hop=[9])]"}, "every must be given"),
    ("array_simulator", {"passband": "2e6", "sample_rate": "1e6"}, "passband must be from"),
    ("direction_finder", {"elevation": "None", "look": "10", "sources": "0"}, ""),
    ("direction_finder", {"azimuth": "(30, -30)"}, "azimuth"),
    ("direction_finder", {"sources": "4"}, "sources must be"),
    ("direction_finder", {"look": "(10, 120)"}, "elevation"),
    ("direction_finder", {"interval": "100"}, "at least snapshots"),
]
ERRORS = """
import json, sys
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
platform = Platform(version=gr.version(), prefs=gr.prefs())
platform.build_library([sys.argv[1], "/usr/share/gnuradio/grc/blocks"])
for kind, fields, _ in json.loads(sys.argv[2]):
    graph = platform.make_flow_graph()
    block = graph.new_block("oparc_" + kind)
    graph.rewrite()
    assert all(field.is_valid() for key, field in block.params.items() if key != "id")
    for key, value in {"id": "block", **fields}.items():
        block.params[key].set_value(value)
    graph.rewrite()
    graph.validate()
    print(json.dumps(" ".join(m for p in block.params.values() for m in p.get_error_messages())))
"""


def test_a_bad_field_turns_the_block_red_with_the_cause(tmp_path):
    printed = succeed(sys.executable, "-c", ERRORS, ROOT / "grc", json.dumps(CASES), HOME=tmp_path)
    errors = [json.loads(line) for line in printed.splitlines() if line.startswith('"')]
    for (_, fields, cause), error in zip(CASES, errors, strict=True):
        assert cause in error and bool(cause) == bool(error), (fields, error)
