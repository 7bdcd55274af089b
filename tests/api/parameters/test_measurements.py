"""Measurements as they come: dated, in other units, under other heads, and with gaps."""

import json

import pytest

from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import read_point

DATED = "time,flow\n2024-06-01 00:00,0\n2024-06-02 00:00,24\n2024-06-14 00:00,312\n"
TIMED = "time (s),flow (m3/s)\n0,0\n36000,0.010\n"


@pytest.fixture
def job(loaded, tmp_path):
    def load(measured, fit="", more="against: time"):
        (tmp_path / "m.csv").write_text(measured)
        return loaded(f"x0: [1]\noutputs: [{{name: flow, fit: {{file: m.csv, {fit}}}, {more}}}]")

    return load


def compared(loaded, simulated):
    return read_point(loaded.blackbox.sources, lambda _: simulated)[0]


@pytest.mark.parametrize(
    ("first", "second", "fit"),
    [
        ("2024-06-01 06:00:00", "2024-06-13 12:30:00", ""),
        ("2024-06-01T06:00", "2024-06-13T12:30", ""),
        ("01/06/2024 06:00", "13/06/2024 12:30", ""),
        ("6/1/2024 6:00 AM", "6/13/2024 12:30 PM", ""),
        ("01.06.2024 06:00", "13.06.2024 12:30", ""),
        ("01-Jun-2024 06:00", "13-Jun-2024 12:30", ""),
        ("2024/06/01 06:00", "2024/06/13 12:30", ""),
        ("2024-06-01T08:00+02:00", "2024-06-13T12:30Z", ""),
        ("01/06/24 06:00", "13/06/24 12:30", "day_first: true"),
    ],
)
def test_dates_as_people_write_them(job, first, second, fit):
    reading = compared(job(f"time,flow\n{first},5\n{second},300\n", fit), DATED)
    assert reading.curve.tolist() == pytest.approx([1, 0.5])
    assert bool(reading.remarks) == ("Z" in second)


@pytest.mark.parametrize(
    ("measured", "fit", "simulated"),
    [
        ("time clock flow\n2024-06-01 06:00 5\n", "", DATED),
        ("time,flow\n2024-06-01 06:00,5\n", "", "time,flow\n 05/31  24:00:00,0\n 06/01  12:00:00,12\n"),
        ("time,flow\n2024-06-01 06:00,5\n", "start: 2024-06-01", "time,flow\n0,0\n43200,12\n"),
        ("time,flow\n06:00:00,5\n", "", "time,flow\n0:00,0\n36:00,36\n"),
        ("Stamp;Discharge\n2024-06-01 06:00;5,0\n", "column: discharge, against: Stamp", DATED),
        ('Run 3 of 2024\n"t"   "q"\n6   5\n', "column: 2, against: 1", "time,flow\n0,0\n12,12\n"),
        ("a,b,c\nx,2024-06-01 06:00,5\n", "column: 3, against: 2", DATED),
        ("time,flow\n2024-06-01 03:00,-9999.0\n2024-06-01 04:00,M\n2024-06-01 06:00,5\n", "missing: [-9999, M]", DATED),
        ("time (h),flow (L/s)\n6,5000\n", "factor: 0.001, against_factor: 3600", "time (s),flow (m3/s)\n0,0\n43200,12"),
        ("time (sec),flow (°C)\n6,-268.15\n", "offset: 273.15", "time [s],flow [K]\n0,0\n12,12\n"),
    ],
)
def test_each_is_brought_to_the_simulators_terms(job, measured, fit, simulated):
    reading = compared(job(measured, fit), simulated)
    assert (reading.curve.tolist(), list(reading.remarks)) == (pytest.approx([1]), [])


@pytest.mark.parametrize(
    ("measured", "simulated", "message"),
    [
        ("time (s),flow (L/s)\n1,5\n", TIMED, "add `factor: 0.001`"),
        ("time,flow\nh,m3/s\n1,5\n", TIMED, "add `against_factor: 3600`"),
        ("time (h),flow\n1,5\n", "s,kW\ntime,flow\n0,0\n9,9\n", "add `against_factor: 3600`"),
        ("time,flow\n2024-06-01 06:00,5\n", TIMED, "give `start`"),
        ("time,flow\n2024-07-01 06:00,5\n", DATED, "to 2024-06-14 00:00, and was measured from 2024-07-01 06:00"),
    ],
)
def test_what_cannot_be_compared_fails_with_its_remedy(job, measured, simulated, message):
    with pytest.raises(ReadError) as raised:
        compared(job(measured), simulated)
    assert message in raised.value.detail


def test_units_that_are_not_known_are_pointed_out(job):
    (remark,) = compared(job("time (s),flow (cfs)\n1,5\n"), TIMED).remarks
    assert "measured in cfs and is simulated in m3/s" in remark


def test_every_row_is_used_or_reported(job):
    rows = ["winter,1,10", "summer,2,30", "Source 1,3,20", "#4,4,-9999", "#old,5,1", "gap,6,", "Total,7,-9939", "Notes"]
    loaded = job("\n".join(["label,time,flow", *rows]))
    assert [place for place, _ in loaded.job.problem.outputs.items[0].measured] == [1, 2, 3, 4]
    assert all(f"line {line} " in " ".join(loaded.warnings) for line in range(5, 10))


@pytest.mark.parametrize(
    ("measured", "keys", "message"),
    [
        ("time,flow\n01/02/2024,5\n03/02/2024,6\n", "against: time", "m.csv:2: 01/02/2024 could be 2024-02-01 or"),
        ("time,flow\n2024-06-01,5\n2024-06-31,6\n", "against: time", "m.csv:3: 2024-06-31 is not a date"),
        ("time,flow,sd\n1,5,0\n", "against: time, sigma: sd", "m.csv:2: sd must be above 0"),
        ("time depth flow wind\n1 2 5 7\n2 6 8\n", "against: time", "m.csv:3: 3 cells under 4 names"),
        ("5,5\n6,5\n", "column: 1", "m.csv:1: these may be numbers with a decimal comma"),
    ],
)
def test_unclear_measurements_are_refused(refusal, tmp_path, measured, keys, message):
    (tmp_path / "m.csv").write_text(measured)
    assert message in refusal(f"x0: [1]\noutputs: [{{name: flow, fit: m.csv, {keys}}}]")


def test_a_dated_fit_weighs_each_row_by_its_sigma_and_can_be_reweighted(cli, params, blackbox, tmp_path):
    blackbox('echo "$1" >> calls.txt; printf "time,flow\\n2024-06-01,$1\\n2024-06-09,$1\\n"')
    (tmp_path / "m.csv").write_text("time,flow,sd\n2024-06-02,10,1\n2024-06-03,20,2\n")
    output = {"name": "flow", "against": "time", "fit": "m.csv", "sigma": "sd"}
    path = params(x0=[11], outputs=[output], max_evaluations=8)
    result = json.loads(cli("run", path, "--json").stdout)
    assert (result["x"][0], result["objective"]) == pytest.approx((12, 20), abs=1e-3)
    cli("report", "params.dfopt", code=0)
    assert "hours from 2024-06-02 00:00" in (tmp_path / "params.dfopt/report.html").read_text()
    (tmp_path / "m.csv").write_text("time,flow,sd\n2024-06-02,10,2\n2024-06-03,20,4\n")
    assert json.loads(cli("run", path, "--json").stdout)["objective"] == pytest.approx(5, abs=1e-3)
    assert len((tmp_path / "calls.txt").read_text().split()) <= 8
