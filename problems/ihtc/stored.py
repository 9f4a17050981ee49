"""A study's best plans as the competition's files."""

import json
from pathlib import Path

from surgbench.core import InputError
from surgbench.core.files.folders import OutputFolder
from surgbench.core.files.text import notes
from surgbench.core.files.writing import file_stem
from surgbench.core.results import KEY, Results
from surgbench.problems.ihtc.instance import Hospital, Solution


def stored_solution(results: Results, **key: object) -> Solution:
    """The plan of one run, named by its instance, replication and algorithm."""
    hospital = Hospital.model_validate(results.instances[str(key["instance"])]["hospital"])
    admissions = (
        results.table("admissions", **key).to_dict("records")
        if "admissions" in results.tables
        else []
    )
    admitted = {own["id"]: own for own in admissions}
    patients = [
        admitted.get(own.id, {"id": own.id, "admission_day": "none"}) for own in hospital.patients
    ]
    nurses = []
    for nurse, wards in zip(hospital.nurses, results.table("rosters", **key)["wards"], strict=True):
        assignments = [
            {
                "day": own.day,
                "shift": own.shift,
                "rooms": [hospital.rooms[int(at)].id for at in places.split()],
            }
            for own, places in zip(nurse.working_shifts, wards.split(","), strict=False)
        ]
        nurses.append({"id": nurse.id, "assignments": assignments})
    return Solution.model_validate({"patients": patients, "nurses": nurses})


def export_solutions(results: Results, folder: Path) -> list[str]:
    """Write each instance's best valid plan, as sol_i01.json and so on. Returns those names."""
    if results.study["problem"]["name"] != "ihtc":
        raise InputError("--solutions is for a study of the problem ihtc")
    valid, names = results.runs[results.runs["status"] == "ok"], []
    if valid.empty:
        raise InputError("no run has found a valid plan, so there is nothing to export")
    for instance in sorted(set(results.runs["instance"]) - set(valid["instance"])):
        notes.warning(f"{instance} is left out, since no run has found a valid plan for it.")
    with OutputFolder(folder) as output:
        for key in valid.loc[valid.groupby("instance")["cost"].idxmin(), KEY].to_dict("records"):
            names.append(f"sol_{file_stem(key['instance'])}.json")
            output.write(names[-1], json.dumps(stored_solution(results, **key).as_json(), indent=1))
            if key["instance"].startswith("generated-"):  # It has no file to validate with.
                data = results.instances[key["instance"]]["hospital"]
                output.write(f"{file_stem(key['instance'])}.json", json.dumps(data))
    return names
