"""What a user reads in Companion: the block tree, the documentation and the errors."""

import json
from pathlib import Path

import pytest
import yaml
from flowgraphs import EXAMPLES, run_python

HERE = Path(__file__).parent
DESCRIPTIONS = {
    (own := yaml.safe_load(path.read_text()))["id"]: own
    for path in sorted(EXAMPLES.parent.glob("grc/*.yml"))
}
POINTS, CODE = "variable_pas_constellation", "variable_pas_ldpc_code"

MISTAKES = [
    (POINTS, {"size": "32"}, "4, 16, 64"),
    (POINTS, {"kind": "apsk", "size": "16", "code_rate": "'1/9'"}, "2/3"),
    (POINTS, {"kind": "named", "modulation": "qam"}, "write it like 64qam"),
    (POINTS, {"kind": "custom", "points": "[1, 2, 3]"}, "power of two"),
    (CODE, {"family": "short", "code_rate": "9/10"}, "8/9"),
    (CODE, {"family": "alist", "path": "absent.alist"}, "absent.alist"),
    ("pas_channel_source", {"entropy": "6.5"}, "from 2 to 6"),
    ("pas_estimator_cc", {"window": "0"}, "from 16 to 4194304"),
    ("pas_estimator_cc", {"constellation": "64"}, "constellation"),
    ("pas_estimator_cc", {"constellation": "qam"}, "'qam' is not defined"),
    ("pas_soft_demapper_cf", {"clip": "-1"}, "positive"),
    ("pas_abc_rate_probe", {"bits_per_symbol": "64"}, "from 1 to 14"),
    ("pas_abc_rate_probe", {"align": "'16qam'"}, "constellation to align has 4"),
    ("pas_monitor", {"threshold": "85"}, "from 0 to 1"),
    ("pas_transmitter", {"rate": "5"}, "4.79"),
    ("pas_transmitter", {"code": "'dvbs2-normal-1/2'"}, "2/3"),
    ("pas_receiver", {"constellation": "pas.psk(8)"}, "square QAM"),
    ("pas_receiver", {"start": "tag", "start_tag": ""}, "Tag Key"),
    ("pas_recovery_cc", {"samples_per_symbol": "1.2"}, "1.5"),
    ("pas_radio_transmitter", {"rolloff": "2"}, "0.05"),
    ("pas_frame_sync_cc", {"frame_length": "0"}, "1 to 262144"),
    ("pas_ldpc_decoder_fb", {"max_iterations": "-1"}, "10000"),
]
SOUND = [[(kind, {})] for kind in DESCRIPTIONS]
SOUND += [[(POINTS, {"kind": kind})] for kind in ("ask", "psk", "8qam", "8qam-star", "named")]
SOUND += [
    [(POINTS, {"kind": "apsk", "size": "16", "code_rate": "2/3"})],
    [(POINTS, {"kind": "apsk", "size": "32"})],
    # A hierarchical block's constellation is not known until it is used.
    [("parameter", {}), ("pas_estimator_cc", {"constellation": "block0"})],
]
SOUND += map(str, sorted([*EXAMPLES.glob("*.grc"), *HERE.parent.glob("release/*.grc")]))


def test_dialogs_name_the_cause_of_each_mistake_and_pass_what_is_sound(tmp_path):
    cases = [[(kind, parameters)] for kind, parameters, _ in MISTAKES] + SOUND
    printed = run_python(tmp_path, HERE / "dialogs.py", json.dumps(cases))
    errors = json.loads(printed.splitlines()[-1])
    of_mistakes, of_sound = errors[: len(MISTAKES)], errors[len(MISTAKES) :]
    assert [
        (mistake, found)
        for mistake, found in zip(MISTAKES, of_mistakes, strict=True)
        if len(found) != 1 or mistake[-1] not in found[0]
    ] == []
    assert [(case, found) for case, found in zip(SOUND, of_sound, strict=True) if found] == []


@pytest.mark.parametrize("kind", DESCRIPTIONS)
def test_a_block_is_in_a_group_and_explains_every_parameter(kind):
    description = DESCRIPTIONS[kind]
    assert description["category"].startswith("[PAS]/")
    lines = description["documentation"].splitlines()
    labels = [parameter["label"] for parameter in description["parameters"]]
    assert [label for label in labels if f"{label}:" not in lines] == []
