from pytest import approx

from tieline.runs.reproductions.lokesh2023.published import MOPSO, OUTCOMES, TABLE_7


def test_table_7_is_copied_rightly():
    for column in TABLE_7.values():
        for number, aec in enumerate(column["AEC"]):
            paid = sum(column[item][number] for item in ("investment", "O&M", "paid to the grid", "paid to peers"))
            earned = sum(column[item][number] for item in ("salvage", "renewables used", "battery used"))
            assert paid - earned == approx(aec, abs=560)
    assert sum(TABLE_7["peers"]["AEC"]) == approx(OUTCOMES[MOPSO].peers["aec"], abs=0.02)


def test_the_reproduction(tieline):
    outcome = tieline("reproduce", "lokesh2023", "--quick", "--json")
    checks = {check["item"]: check for check in outcome.json["checks"]}
    exact = [check for check in checks.values() if check["kind"] == "exact"]
    assert (outcome.status, len(exact), all(check["holds"] for check in exact)) == (0, 24, True)
    assert checks["Table 7, maximum sizes: investment of MG3"]["ours"] == approx(1_758_230.02, abs=0.005)
    assert checks["Table 4: peer trading lowers AEC"]["holds"]
    tables = outcome.json["tables"]
    aec = sum(row["peers"] for row in tables["costs"] if row["item"] == "AEC")
    assert aec == approx(checks["Table 8: AEC by MOPSO"]["ours"])
