import json
from pathlib import Path

import pytest
import sccs_fast as sf


@pytest.fixture
def hong(here):
    Path("tiny_mc_env.json").write_text(
        json.dumps({"K": ["K1", "K2"], "E": ["E1"], "R": ["R1"], "stage_seq": ["E", "R", "K"]}), "utf-8"
    )
    Path("tiny_cast.json").write_text(json.dumps({"b": ["y"], "a": ["x"], "cast_seq": ["a", "b"]}), "utf-8")
    Path("tiny_duedate.json").write_text(json.dumps({"x": 60, "y": 70}), "utf-8")
    Path("tiny_pt.csv").write_text("ch_id,mc_id,pt\nx,K1,30\nx,E1,20\nx,R1,10\ny,E1,25\ny,K1,35\ny,K2,31\n", "utf-8")


@pytest.fixture
def skip(here):
    files = {
        "Machine": "MachineID,StageID\n0,0\n1,2\n2,10",
        "Cast_plan": "ChargeID,CastID,CC,ChargeRoute\n1,1,2,0-2-10\n2,1,2,2-10",
        "nonCC_Processing_Time": "StageID,ChargeID,MinTime,Standard_Time,MaxTime\n0,1,1,20,9\n2,1,1,10,99\n2,2,1,12,99",
        "CC_Processing_Time": "CCID,ChargeID,MinTime,Standard_Time,MaxTime\n2,1,1,30,99\n2,2,1,31,99",
        "Transport_Time": "Transport_line,Transport_Time\n0-1,3\n1-2,4",
        "Earliest_available_time": "MachineID,EAT\n0,2026-01-05 07:05:00\n1,2026-01-05 07:00:00",
    }
    Path("tiny").mkdir()
    for name, text in files.items():
        Path("tiny", f"{name}.csv").write_text(text, "utf-8")


@pytest.mark.parametrize("path", ["tiny", "tiny_pt.csv", "tiny_cast.json", "."])
def test_hongs_format(hong, path):
    with pytest.warns(sf.InputWarning) as notes:
        plan = sf.read_plan(path)
    assert [str(note.message).split(":")[0] for note in notes] == [
        "filled in",
        "the due dates count only with --move-casts",
    ]
    assert [charge.due for charge in plan.charges] == [60, 70]
    assert [step.minutes for step in plan.charges[0].route] == [{"E1": 20}, {"R1": 10}, {"K1": 30}]
    casts = sf.solve(plan, gamma=0, allow_delay=True).plan.casts
    assert [(cast.caster, cast.start) for cast in casts] == [("K1", 30), ("K2", 45)]


@pytest.mark.parametrize("path", ["tiny", "tiny/Cast_plan.csv"])
def test_the_stage_skipping_format(skip, cli, path):
    ran = cli(f"solve {path} --gamma 0 -o out.json")
    assert "C1 starts on M2 at minute 42" in ran.out
    assert "note: ignored: MinTime and MaxTime" in ran.err
    assert cli(f"check {path} out.json").code == 0


def test_a_fault_names_the_file_and_row(skip):
    Path("tiny/CC_Processing_Time.csv").write_text("CCID,ChargeID,Standard_Time\n2,1,30", "utf-8")
    with pytest.raises(sf.InputError, match=r"Cast_plan\.csv, row 3: charge 2 has no time at stage 10"):
        sf.read_plan("tiny")
