"""Schedules, joints and samples: a file gives its values, or a refusal whose remedy does."""

import json
import re
import shlex
import subprocess

import numpy as np
import pytest
from cluster_launch import BINARY

ROCK = """model = "impermeable"
lattice.size = 64
rock = {young_modulus = "30 GPa", poisson_ratio = 0.25, spacing = "1 m", thickness = "10 m"}
"""
BARREL, PSI = 158.987294928, 6894.757293168
# In s, L/min and m.
SIZES = {"s": 1, "min": 60, "h": 3600, "d": 86400, "minutes": 60, "m": 1, "ft": 0.3048, "": 1}
SIZES |= {"l/min": 1, "lpm": 1, "l/s": 60, "bbl/d": BARREL / 1440, "bpm": BARREL, "ml/min": 1e-3}
KEYS = {
    "schedule": ["injection.schedule=table.csv", "strength.mean=2 MPa"],
    "joints": ["crack.joints=table.csv", "strength.mean=2 MPa"],
    "samples": ["strength={distribution='samples',file='table.csv'}"],
}


def check(folder, kind, text, arguments=(), rock=ROCK):
    (folder / "table.csv").write_text(text.replace("|", "\n") + "\n")
    (folder / "input.toml").write_text(rock)
    settings = [f"--set={setting}" for setting in KEYS[kind]]
    command = [BINARY, "check", folder / "input.toml", *settings, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def values(kind, job):
    """The rows, or the samples' count, least and greatest in MPa."""
    assert job.returncode == 0, job.stderr
    if kind == "samples":
        found = re.search(r"gives (\d+) sample\(s\) from (\S+) to ([^\s,;]+) ?(\w*)", job.stderr)
        size = {"": 1, "MPa": 1, "Pa": 1e-6, "kPa": 1e-3, "psi": PSI / 1e6}[found[4]]
        return [int(found[1]), float(found[2]) * size, float(found[3]) * size]
    rows = json.loads(re.search(f"^{kind} = (.*)", job.stdout, re.MULTILINE)[1])
    cells = [str(cell).lower().partition(" ") for row in rows for cell in row]
    return [float(number) * SIZES[unit] for number, _, unit in cells]


def assert_values(kind, job, expected):
    tolerance = 1e-3 if kind == "samples" else 1e-9
    np.testing.assert_allclose(values(kind, job), expected, rtol=tolerance)


PUMPED, STAGES = [0, 12, 300, 0], [0, 10, 120, 30, 420, 20, 780, 0]
SEGMENT, FEET = [30, 20, 45, 60], [9.144, 6.096, 13.716, 18.288]
CORES, RATE = [3, 0.25, 3], "Rate (L/min)"
SCHEDULES = [
    *[
        (text, PUMPED)
        for text in [
            f"Minutes,{RATE}|0,12|5,0",
            "Time (s),Pump,Flow meter (L/min)|0,1,12|300,0,0",
            "time,rate|0,12 L/min|5 min,0 L/s",
            "No,Time in min,P (psi),T (°C),Flow rate (L/min),Note|1,0,3,20,12,on|2,5,9,21,0,",
            "Logger 7|Serial,12345|Pump,Q5000|TimeMin,InjRate_lpm|0,12|5,0",
            "t / min;Q / L/min|0,0;12,0|5,0;0",
            "Zeit (min);Pump (L/min)|0;12|5;0",
            "Time (s),Sample rate (Hz),Pump 1 rate (L/min)|0,1,12|300,1,0",
            "Time,Rate,Rate setpoint|min,L/min,L/min|0,12,13|5,0,0",
            "Time,Time unit,Rate,Rate unit|0,min,12,L/min|5,min,0,L/min",
            "Time (s),Rate,Unit|0,0.2,L/s|300,0,L/min",
            "# time rate|# min L/min|0 12|5 0",
            "Time (10³ s),Rate (thousand mL/min)|0,12|0.3,0",
            "Time,Rate|min,1000 mL/min|0,12|5,0",
            "Time (min),Rate (mL/min ×10^3)|0,12|5,0",
            "Time (min),Rate (x1000 mL/min)|0,12|5,0",
            f"Timestamp,{RATE}|5/27/2025 11:58:00 PM,12|5/28/2025 12:03:00 AM,0",
            f"Timestamp,{RATE}|27-May-2025 23:58,12|28-May-2025 00:03,0",
            f'Timestamp,{RATE}|"Tue, May 27, 2025 11:58 pm",12|"Wed, May 28, 2025 12:03 am",0',
            f"Time,Date,{RATE}|23:58,31/12/2025,12|00:03,01/01/2026,0",
            f"Datum;Uhrzeit;{RATE}|01.02.25;23:58:00;12|02.02.25;00:03:00;0",
            f"Date (dd/mm/yyyy),Time,{RATE}|01/02/2025,23:58,12|02/02/2025,00:03,0",
            f"Date,Time,{RATE}|45800,23:58:00,12|45801,00:03:00,0",
            f"Weekday,Date,Time,{RATE}|Tue,2025-05-27,23:58,12|Wed,2025-05-28,00:03,0",
            f"Day,Time,{RATE}|1,23:58:00,12|2,00:03:00,0",
            f"Date,Time,AM/PM,{RATE}|20250506,11:58:00,AM,12|,12:03:00,PM,0",
            f"Time,{RATE}|2025-03-30T01:58:00+01:00,12|2025-03-30T03:03:00+02:00,0",
            f"Time,UTC offset,{RATE}|01:58:00,+01:00,12|03:03:00,+02:00,0",
            f"Date Time {RATE}|2025-05-06 23:58:00 12|2025-05-07 00:03:00 0",
            f"Time (mm:ss),{RATE}|00:00,12|05:00,0",
            f"Timestamp,Elapsed (min),{RATE}|2025-05-06 08:00:00,0,12|2025-05-06 08:05:00,5,0",
            f"Unix time (s),{RATE}|1750000000,12|1750000300,0",
            f"Duration (min),{RATE}|5,12",
            f"Time (min),Duration (s),{RATE}|0,300,12",
            f"Duration (s),{RATE}|0,12|300,0",
            f"Time (min),{RATE}|0,12|Checked by the night shift,|5,0",
            f"Log date,Time,{RATE}|May 27,23:58:00,12|May 28,00:03:00,0",
            f"Time,{RATE}|5/31 23:58:00,12|6/1 00:03:00,0",
            f"Time since start (min),{RATE}|0,12|5,0",
            f"Job time,{RATE}|0,12|300,0",
            "a,b|0,12|300,0",
            "Time (min),Flow setpoint (L/min),Flow rate (L/min)|0,13,12|5,0,0",
            "V1,V2|0,12|300,0",
            f",Flow back,,Injection|Time (min),{RATE},P,{RATE}|0,3,1,12|5,3,1,0",
            f"Leak-off test,|Time (min),{RATE}|0,12|5,0",
            f"Operator,Smith|Time (min),{RATE}|0,12|5,0",
        ]
    ],
    (
        f"Date,Time,{RATE}|2025-05-06,08:00:00,12|2025-05-07,10:00:00,0",
        [0, 12, 93600, 0],
    ),
    (f"Date,{RATE}|2024-02-28,12|2024-03-01,0", [0, 12, 172800, 0]),
    ("Time (min),Rate (1000 bbl/D)|0,0.5|2,0", [0, 500 * BARREL / 1440, 120, 0]),
    (f"Time,{RATE}|08:00:00,|08:02:00,10|08:05:00,0", [120, 10, 300, 0]),
    (f"Time (s),{RATE}|0,-0.02|10,12|30,0.01|40,-0.01", [0, 0, 10, 12, 30, 0.01, 40, 0]),
    (
        "Time (min),Pump (L/min),Flow back rate (L/min)|0,20,0|4,0,0|6,0,3",
        [0, 20, 240, 0, 360, 0],
    ),
    (f"Step,Time (s),{RATE}|1,10,12|2,70,0", [10, 12, 70, 0]),
    (f"Step,Time (s),{RATE}|1,10,4|2,20,5|3,30,6", [10, 4, 20, 5, 30, 6]),
    (f"Stage,Duration,{RATE}|a,0:02:00,10|b,0:05:00,30|c,0:06:00,20", STAGES),
]
JOINTS = [
    ("30,20,45,60", SEGMENT),
    ("id,x1,x2,y1,y2,aperture (mm)|7,30,45,20,60,2", SEGMENT),
    ("x0,y0,x1,y1|30,20,45,60", SEGMENT),
    ("set,x0,x1,y0,y1|A,30,45,20,60", SEGMENT),
    ("a,b,c,d|30,20,45,60", SEGMENT),
    ("x1,z1,x2,z2|30,20,45,60", SEGMENT),
    ("X start (ft),X end (ft),Z start (ft),Z end (ft)|30,45,20,60", FEET),
    ("x1,z1,y1,x2,z2,y2|30,0,20,45,0,60", SEGMENT),
    ("xs,ys,xe,ye|30,20,45,60", SEGMENT),
    ("x,y,x,y|30,20,45,60", SEGMENT),
    ("EndX,EndY,StartX,StartY,length|45,60,30,20,42.7", SEGMENT),
    ("x1,y1,x2,y2,unit|30,20,45,60,ft", FEET),
    ("Units,x1,y1,x2,y2|ft,30,20,45,60", FEET),
    ("x_1_ft y_1_ft x_2_ft y_2_ft|30 20 45 60", FEET),
    ("x1,y1,x2,y2,aperture,aperture unit|30,20,45,60,2,mm", SEGMENT),
]
SAMPLES = [
    "1.5|0.25|3",
    "strength|1,5|0,25|3",
    'strength|"1,5"|"0,25"|3',
    "Cores of 2024, well 7||strength|1.5||0.25|3e0",
    "Strength|tensile strength|1.5|0.25|3",
    "Tensile strength|core,load|A,1.5|B,0.25|C,3",
    "# measured|core,Strength|A,1.5|B, 0.25|,|C,3",
    "sep=;|Well;12|core;strength|1;1,5|2;0,25|;|3;3",
    "Strength|core\tstrength\t|1\t1,5\t|2\t0,25\t|3\t3\t",
    "strength|--------|1.5;|0.25|3",
    "strength;|1,5;|0,25;|3;",
    "core,strength|A,|B,1.5|C|D,0.25|E,3",
    "core,strength|[-],[-]|A,1.5|B,0.25|C,3",
    "core strength|A 1.5|B 0.25|C|D 3",
    "core,depth,strength|,-,-|A,1,1.5|B,2,0.25|C,3,3",
    "core\tstrength|1\t|2\t|3\t|4\t1.5|5\t0.25|6\t3",
    'core,strength,remark|A,1.5,"wet,|2 cracks"|B,0.25|C,3',
    "core strength|A 1,5|B 0,25|C 3",
    "core no   tensile strength|Well 1    1.5|Well 2    0.25|Well 3    3",
    "# by NumPy|# depth strength|1e1 1.5e0|2e1 2.5e-1|3e1 3e0",
    "core strength remark|A 1.5|B 0.25 broke at the grip, twice|C 3 wet",
    "core,strength,remark|A,1.5,|B,0.25,wet, 2 cracks|C,3",
    "load,remark|1.5,failed|0.25,|3,wet",
    "strength|1.5,wet|0.25|3",
    "1.5,wet|0.25|3,dry",
    "core,load|A,1.5|B,0.25|C,3",
    "core,strength|max load 1,1.5|max load 2,0.25|max load 3,3",
    "core,strength|Berea,1.5|Boise,0.25|Mean Creek,3",
    "sample,strength|,MPa|A,1.5|B,0.25|C,3",
    "load|MPa|1.5|0.25|3",
    "core;strength_MPa|A;1,5|B;0,25 MPa|C;3",
    "1.5 MPa|250kPa|3 MPa",
    "core depth strength|     m MPa|A 1 1.5|B 2 0.25|C 3 3",
    "core,strength,unit|A,1.5,MPa|B,250,kPa|C,3,MPa",
    "core,unit,depth (m),Brazilian strength (10^3 kPa)|A,Berea,9,1.5|B,Boise,8,0.25|C,Berea,7,3",
    "Probe;Zugfestigkeit [MPa]|A;1,5|B;0,25|C;3",
    "# strength (MPa)|1.5|0.25|3",
    "Dry strength|1.5|0.25|3",
    "Sample,Depth,BTS (MPa)|A,9,1.5|B,8,0.25|C,7,3",
    "plug,strength|P8,1.5|P9,0.25|P10,3",
]
READ = [("schedule", *case) for case in SCHEDULES] + [("joints", *case) for case in JOINTS]
READ += [("samples", text, CORES) for text in SAMPLES]


@pytest.mark.parametrize(("kind", "text", "expected"), READ)
def test_an_ordinary_file_gives_its_values(tmp_path, kind, text, expected):
    job = check(tmp_path, kind, text)
    assert_values(kind, job, expected)
    assert not re.search(r"warning.*table\.csv", job.stderr)


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("schedule", "Time (min),BH rate (L/min)|0,12|5,0", PUMPED),
        ("schedule", "Time (min),Pressure (psi),Rate of injection (L/min)|0,9,12|5,7,0", PUMPED),
        ("schedule", "Time (min),Oil rate|0,12|5,0", PUMPED),
        ("schedule", "Time (min),Target rate (L/min)|0,12|5,0", PUMPED),
        ("schedule", "Time (min),Pump|0,12|5,0", PUMPED),
        ("schedule", "Zeit (min),Durchfluss|0,12 L/min|5,0", PUMPED),
        ("samples", "Strength (dry)|1.5|0.25|3", CORES),
        ("samples", "Sample,Depth,Dry strength (MPa)|A,9,1.5|B,8,0.25|C,7,3", CORES),
    ],
)
def test_a_word_that_can_only_be_a_label_gets_a_warning(tmp_path, kind, text, expected):
    job = check(tmp_path, kind, text)
    assert_values(kind, job, expected)
    remedy = re.search(r"warning.*table\.csv.* or add `(.*)`", job.stderr)[1]
    settled = check(tmp_path, kind, text, shlex.split(remedy))
    assert not re.search(r"warning.*table\.csv", settled.stderr)


# The file, the cause, and what the remedy gives.
REMEDIED = [
    ("schedule", f"Stage time (min),{RATE}|2,10|5,30|6,20", "`durations`", STAGES),
    ("schedule", f"Stage,Time (min),{RATE}|a,2,10|b,5,30|c,6,20", "`durations`", STAGES),
    ("schedule", f"End time (min),{RATE}|2,10|7,30|13,20", "`ends`", STAGES),
    ("schedule", f"Time (min),{RATE}|5,12|2,0", "back in time", [*PUMPED, 420, 0]),
    ("schedule", f"Time,{RATE}|23:58:00,12|00:03:00,0", "back in time", PUMPED),
    ("schedule", f"Time,{RATE}|8:00,12|8:05,0", "hours and minutes", PUMPED),
    ("schedule", f"Time,{RATE}|01/02/2025 23:58,12|02/02/2025 00:03,0", "dmy or mdy", PUMPED),
    ("schedule", f"Date,{RATE}|46112.5,12|46112.75,0", "days or seconds", [0, 12, 21600, 0]),
    ("schedule", f"Time (min),{RATE}|0,12|5,-3", "negative rate", PUMPED),
    ("schedule", f"Time (min),{RATE},Note|0,12,|5,,shut in", "last rate is empty", PUMPED),
    ("schedule", f"Time (min),{RATE}|0,12|2,n/a|5,0", "not a number", PUMPED),
    ("schedule", f"Stage,Duration (min),{RATE}|a,5,12|Total,5,12", "sums", PUMPED),
    ("schedule", 'Time (min),Rate (mL/min)|0,"12,000"|5,0', "thousands", PUMPED),
    ("schedule", "Time (min);Rate (mL/min)|0,0;12.000|5,0;0", "thousands", PUMPED),
    ("schedule", "Time (min),Rate (lt/mn)|0,12|5,0", "not a known unit", PUMPED),
    ("schedule", "Time (min),Rate (Mbbl/d)|0,1|5,0", "Mbbl", [0, BARREL / 1.44, 300, 0]),
    ("schedule", "Rates in L/min|Time (min),Rate|0,12|5,0", "may give the unit", PUMPED),
    ("schedule", "Time (min),Joe's rate limit (L/min)|0,12|5,0", "not understood", PUMPED),
    ("schedule", "Time (min),Pump A (L/min),Pump B (L/min)|0,12,1|5,0,2", "several", PUMPED),
    ("schedule", "0 min,12 L/min,7|5 min,0,8", "add a header", PUMPED),
    ("schedule", f"Time (min),{RATE}|-1,12|4,0", "back in time", PUMPED),
    ("schedule", f"Step,Time (min),{RATE}|1,2,10|2,5,30|3,6,20", "`durations`", STAGES),
    ("schedule", f"Stage,Pump|Time (min),{RATE}|2,10|5,30|6,20", "`durations`", STAGES),
    ("schedule", f"Minuten,{RATE}|0,12|5,0", "unknown word", PUMPED),
    ("schedule", "Time (min),Rate lpmin|0,12|5,0", "unknown word", PUMPED),
    ("joints", "x1,y1,x2,y2 (ft)|30,20,45,60", "has no unit", FEET),
    ("joints", "# lengths in ft|x1,y1,x2,y2|30,20,45,60", "may give the unit", FEET),
    ("joints", "u1,v1,u2,v2|30,20,45,60", "not understood", SEGMENT),
    ("samples", "strength|1.5|n.d.|0.25|<5|3", "`n.d.` is not a number", CORES),
    ("samples", "strength|1.5|-999|0.25|3", "not a positive number", CORES),
    ("samples", "strength|1.5|0.25|3" + "|NaN" * 60, "an empty cell", CORES),
    ("samples", "strength (kPa)|1 500|250|3 000", "thousands", CORES),
    ("samples", "strength (kPa)|1,500|250|3,000", "thousands", CORES),
    ("samples", "strength (MPA dry)|1.5|0.25|3", "not a known unit", CORES),
    ("samples", "strength_mpa|1.5|0.25|3", "unknown word", CORES),
    ("samples", "UCS (MPa),BTS (MPa)|1.5,1|0.25,1|3,1", "several columns", CORES),
    ("samples", "core,strength|A,1.5|B,0.25|C,3|Mean,1.58|Std. dev.,1.38", "mean", CORES),
    ("samples", "core,strength|A,1.5|B,0.25|C,3|Keskiarvo,1.6|Hajonta,1.4", "mean", CORES),
    ("samples", "core,strength|A1,1.5|A2,0.25|Mean of A,0.9|B1,3", "mean", CORES),
    ("samples", "core,strength|A,1.5|B,0.25|C,3|Maximum,3", "greatest", CORES),
    ("samples", "core,strength|A,1.5|B,0.25|C,3|P90,2.7", "`P90`", CORES),
    ("samples", "core,strength|S1,1.5|S2,0.25|S3,3|P10,0.5|P50,1.5|P90,2.7", "`P10`", CORES),
    ("samples", "plug,strength|P1,1.5|P2,0.25|P3,3|P90,2.7", "`P90`", CORES),
    ("samples", "core,strength|A,1.5|B,0.25|C,3|75%,2.25|Q1,0.87", "`75%`", CORES),
    ("samples", "1.5|0.25|3|1.58333", "mean", CORES),
]


@pytest.mark.parametrize(("kind", "text", "cause", "expected"), REMEDIED)
def test_a_refusal_s_remedy_works_when_pasted(tmp_path, kind, text, cause, expected):
    refused = check(tmp_path, kind, text)
    assert refused.returncode == 2 and cause in refused.stderr, refused.stderr
    line, section, option = re.search(
        r"write `(.*)` under \[(\w+)\], or add `(.*)`", refused.stderr
    ).groups()
    by_option = check(tmp_path, kind, text, shlex.split(option))
    assert_values(kind, by_option, expected)
    assert check(tmp_path, kind, text, rock=f"{ROCK}[{section}]\n{line}").stdout == by_option.stdout


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("schedule", "Time (min),Volume (L)|0,0|5,60", "no column is known"),
        ("schedule", "Time (min),Total flow|0,0|5,60", "may be a volume"),
        ("schedule", "Time (min),Pressure,Pump|0,2,1|5,3,0", "no column is known"),
        ("schedule", f"Day,Time (h),{RATE}|1,8,1|2,10,0", "could change"),
        ("schedule", "Time (min),Cumulative volume (L)|0,0|5,60", "reads no volumes"),
        ("schedule", "Time (min),Injected|0,0|5,60", "may be a volume"),
        ("schedule", "t,V|0,0|5,60", "not understood"),
        ("schedule", "Time (min),Pump|0,1|5,0", "not understood"),
        ("schedule", "Time (min),Daily rate|0,12|5,0", "unknown word"),
        ("schedule", "Time (min),Half rate (L/min)|0,12|5,0", "its factor"),
        ("schedule", "Time (min),Rate k (L/min)|0,12|5,0", "not understood"),
        ("schedule", "Time (min),Rate change (L/min)|0,12|5,0", "not understood"),
        ("schedule", f",Flow back|Time (min),{RATE}|0,12|5,0", "under `flow back`"),
        ("schedule", f"Flow back,|{RATE},Time (min)|12,0|0,5", "under `flow back`"),
        ("schedule", f",Flow back,|Time (min),P,{RATE}|0,1,12|5,1,0", "no column is known"),
        ("schedule", f"            Flow back|Time (min)  {RATE}|0  12|5  0", "under `flow back`"),
        ("schedule", ",Cumulative|Time (min),Flow|0,0|5,60", "under `cumulative`"),
        ("schedule", f",Thousands|Time (min),{RATE}|0,1|5,0", "may give the unit"),
        ("samples", ",Std dev|core,Strength (MPa)|A,1|B,2", "under `std dev`"),
        ("samples", "Strength (tsf)|15|20", "not a known unit"),
        ("joints", "x1,y1,x2,z2|30,20,45,60", "not understood"),
        ("joints", "name,x1,y1,x2,y2|A,4,3,12,6|Total,4,3,12,6", "sums"),
        ("samples", "strength x 1000 (psi)|1.5|2", "its factor"),
        ("schedule", "Time (min),Return rate (L/min)|0,12|5,0", "not understood"),
        ("schedule", "Time (min),Rate x1000 (bbl/d)|0,1|5,0", "its factor"),
        ("schedule", "Time (min),Rate (106 L/d)|0,1|5,0", "its factor"),
        ("schedule", f"Time (min),{RATE},Multiplier|0,1,10|5,0,10", "could change"),
        ("schedule", f"Time (min),Well,{RATE}|0,A,1|0,B,2|5,A,0", "could change"),
        ("schedule", f"Time (min),{RATE},Mode|0,9,inject|5,3,flowback", "says `flowback`"),
        ("schedule", f"Date,Time (h),{RATE}|2025-05-06,8,1|2025-05-07,10,0", "each date"),
        ("schedule", f"Time,{RATE}|01:58:00 CET,12|03:03:00 CEST,0", "time zone"),
        ("schedule", f"Time,{RATE}|2025-02-28 08:00,12|2025-02-30 08:00,0", "line 3"),
        ("schedule", f"Log date,Time,{RATE}|Feb 28,08:00:00,1|Mar 1,10:00:00,0", "no date"),
        ("schedule", f"Time (s),{RATE},Units|0,12,x1000|5,0,x1000", "may give the unit"),
        ("joints", "unit,x1 (ft),y1 (ft),x2 (ft),y2 (ft)|m,30,20,45,60", "not that of the heading"),
        ("samples", "strength (MPa),count|1,5|2,3", "could change"),
        ("joints", "x,y,length,angle|40,30,12,60", "two ends"),
        ("joints", "# x y length angle|40 30 12 60", "two ends"),
        ("joints", "x,y,dx,dy|40,30,12,6", "two ends"),
        ("joints", "x1,y1,z1,x2,y2,z2|4,3,0,12,6,9|4,3,1,12,6,2", "could change"),
        ("samples", "log10 strength (MPa)|1.5|2", "its factor"),
        ("samples", "strength|1.5 MPa|2", "no unit"),
        ("samples", "depth,load|7,1", "`column"),
        ("samples", "core,load|1,lost|2,wet", "no column"),
        ("samples", "core,strength|A,1,5", "more cells"),
        ("samples", "core,strength,remark|A,1,5|B,2,25", "more cells"),
        ("samples", 'core,strength,remark|A,1,"6 inch|B,2,wet', "a quote runs on"),
        ("samples", "core,strength|A,1|B;2|C,3", "do not match"),
        ("samples", "core strength depth|A 1 10|B 20", "do not match"),
        ("samples", "core strength depth remark|A 1 10 dry|B 20 very wet|C 2 30", "do not match"),
        ("samples", "1,5|2,5", "decimal"),
        ("samples", "A 10,5|B 8,25", "decimal"),
        ("samples", "a;strength|1;1.25|2;2,5", "one decimal mark"),
        ("samples", "strength|crumbled|8.25", "`crumbled`"),
        ("samples", "load|n.d.|8.25", "`n.d.`"),
        ("samples", "strength|2|50 %", "`50 %`"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, kind, text, cause):
    job = check(tmp_path, kind, text)
    assert job.returncode == 2 and cause in job.stderr, job.stderr


def test_the_printed_input_needs_neither_the_file_nor_its_keys(tmp_path):
    keys = ["injection.columns=[Datum,3,1]", "injection.units=['','L/min']", "injection.dates=mdy"]
    text = "F,Datum,Z|12,1/2/2025,23:58|0,1/3/2025,0:03"
    job = check(tmp_path, "schedule", text, [f"--set={key}" for key in keys])
    assert_values("schedule", job, PUMPED)
    assert not re.search(r"\b(columns|units|dates) =|table.csv", job.stdout)
