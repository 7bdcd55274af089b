"""Small outputs of our own, each laid out as a real simulator's or instrument's is."""

import pytest

from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import Source, read_point

NASTRAN = """\
1    BRACKET JOB                                   MARCH   3, 2031  SOLVER  5/ 9/19   PAGE    14
0                                                                        SUBCASE 1

                    D I S P L A C E M E N T   V E C T O R

      POINT ID.   TYPE          T1             T2             T3
             1      G     -1.100000E-03   1.000000E-04   0.0
             2      G     -1.200000E-03  -3.000000E-04   1.250000E-03
1    BRACKET JOB                                   MARCH   3, 2031  SOLVER  5/ 9/19   PAGE    15
0                                                                        SUBCASE 1

                    D I S P L A C E M E N T   V E C T O R

      POINT ID.   TYPE          T1             T2             T3
             3      G      4.000000E-04   7.000000E-04   2.000000E-03
1    BRACKET JOB                                   MARCH   3, 2031  SOLVER  5/ 9/19   PAGE    16
 *** USER INFORMATION MESSAGE 4114
     DATA BLOCK WRITTEN ON UNIT  12, TRL =
     NAME OF DATA BLOCK
           101        0        0        0        0

                           L O A D   V E C T O R

      POINT ID.   TYPE          T1             T2             T3
             3      G      0.0           -9.000000E+02   1.000000E+04
"""
ENERGY_PLUS = """\
Date/Time,Environment:Outdoor Air [C](Hourly),ZONE 1:Heating [J](Hourly),Facility:Gas [J](Daily)
 01/21  23:00:00,-3.5,120.0
 01/21  24:00:00,-4.5,180.0,900.0
 01/22  01:00:00,-5.5,150.0
 01/22  24:00:00,-2.0,110.0,700.0
"""
END_USES = """\
End Uses

,,Electricity [kWh],Water [m3]
,Heating,0.00,0.00
,Interior Lighting,15.25,0.00
,Fans,4.50,2.00
,,,
,Total End Uses,19.75,2.00

,Net Floor Area,128.5
"""
OPENFOAM = """\
# Aref : 0.75
# Time   \tCd   \tCl   \tCl(f)   \tCl(r)
1   \t0.04\t0.90\t0.70\t0.20
2   \t0.03\t0.85\t0.60\t0.25
"""
FORCES = "# Time forces(pressure viscous)\n1\t((12.5 80 0) (0.5 0.01 0))\n2\t((-10.5 82 0) (0.75 0.02 0))\n"
GAUGE = """\
# Peak flows at gauge 01 (peak_va in ft3/s)
#
agency\tsite\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tstage
5s\t15s\t10d\t6s\t8s\t33s\t8s
XYZ\t0159\t2030-03-22\t\t3640\t5\t11.90
XYZ\t0159\t2031-06-08\t06:30\t8360\t2,5\t
XYZ\t0159\t2032-01-02\t\t1510\t\t8.25
"""
SWMM = """\
  ******************
  Node Depth Summary
  ******************

  ------------------------------------------------------------
                          Average  Maximum  Time of Max
                            Depth      HGL   Occurrence
  Node          Type         Feet     Feet  days hr:min
  ------------------------------------------------------------
  10            JUNCTION     0.32   998.00     0  02:17
  13            OUTFALL      0.06   995.41     0  04:01


  *******************
  Node Inflow Summary
  *******************

  ------------------------------------------------------------
  Node          Type      Lateral    Total  days hr:min
  ------------------------------------------------------------
  10            JUNCTION     9.50  1200.00     0  03:00
"""
LAMMPS = """\
Step Temp Press
       0    1.44    -5.0
WARNING: Lost atoms: original 90 current 89
     100    0.75     0.2
Loop time of 0.8 on 1 procs for 100 steps

Step Press Volume Temp
     100     0.2   400.0    0.75
     200     0.9   410.0    1.90
"""
GROMACS = """\
   Energies (kJ/mol)
           Bond    Proper Dih.        LJ (SR)
    1.50000e+03    2.50000e+03    7.50000e+04
    Temperature Pres. DC (bar) Pressure (bar)
    3.00000e+02   -2.10000e+02    1.31000e+02
"""
SU2 = """\
+-------------------------------------+
|  Inner_Iter|    rms[Rho]|         CL|
+-------------------------------------+
|           0|   -1.250000|   0.250000|
|           1|   -1.500000|   0.310000|
+-------------------------------------+
"""
ABAQUS = """\
      Node Label     U.Magnitude            U.U2
                          @Loc 1          @Loc 1
------------------------------------------------
               1              0.              0.
               2     650.000E-09    -600.000E-09
               3     2.00000E-06    -1.50000E-06

  Minimum                     0.    -1.50000E-06
         At Node               1               3

  Maximum            2.00000E-06              0.
         At Node               3               1

           Total     2.65000E-06    -2.10000E-06
"""
NGSPICE = "".join(
    f"\f\nIndex   time            v(out)\n{'-' * 40}\n" + "".join(f"{i}\t{i}.0e-03\t{v}\t\n" for i, v in rows)
    for rows in ([(0, 0.0), (1, 1.25)], [(2, 0.5)])
)
LOGGER = """\
"TOA5","Mast 2","CR1000","4711"
"TIMESTAMP","RECORD","AirT","Wind"
"TS","RN","°C","m/s"
"","","Avg","Max"
"2031-01-01 00:10:00",0,3.5,7.25
"2031-01-01 00:20:00",1,2.5,9.5
"""
MARGINS = """\
   ELEMENT      STRESS      MARGIN       STRAIN
        11       250.0                   0.0012
        12       410.0        0.22       0.0020
        13       120.0                   0.0006
"""


def read(text, name="y", **keys):
    return read_point([Source(name, **keys)], lambda _: text)[0]


@pytest.mark.parametrize(
    ("text", "keys", "value"),
    [
        (NASTRAN, {"column": "T2", "table": "D I S P L", "take": "absmax"}, 7e-4),
        (NASTRAN, {"column": 5, "table": "D I S P L", "take": "min"}, 0),
        (NASTRAN, {"column": 3, "table": "D I S P L", "take": "sum"}, -1.9e-3),
        (NASTRAN, {"column": "T3", "table": "L O A D"}, 1e4),
        (ENERGY_PLUS, {"column": "ZONE 1:Heating [J](Hourly)", "take": "max"}, 180),
        (ENERGY_PLUS, {"column": "Facility:Gas", "take": "sum"}, 1600),
        (END_USES, {"column": "Electricity", "take": "sum"}, 19.75),
        (END_USES, {"name": "Net Floor Area"}, 128.5),
        (OPENFOAM, {"column": "Cl"}, 0.85),
        (OPENFOAM, {"column": "Cl(r)"}, 0.25),
        (FORCES, {"column": 2}, -10.5),
        (FORCES, {"column": 5, "take": "first"}, 0.5),
        (GAUGE, {"column": "peak_va", "take": "max"}, 8360),
        (GAUGE, {"column": "stage", "take": "mean"}, 10.075),
        (GAUGE, {"column": 5, "take": "first"}, 3640),
        (SWMM, {"column": "HGL", "take": "max"}, 998),
        (SWMM, {"column": 3, "table": "Node Depth", "take": "max"}, 0.32),
        (SWMM, {"column": 4, "table": "Node Inflow"}, 1200),
        (LAMMPS, {"column": "Temp", "take": "max"}, 1.9),
        (LAMMPS, {"column": "Press", "take": "sum"}, -3.7),
        (GROMACS, {"column": "Proper Dih."}, 2500),
        (GROMACS, {"column": "Pressure"}, 131),
        (SU2, {"column": "CL"}, 0.31),
        (SU2, {"column": 2, "take": "min"}, -1.5),
        (ABAQUS, {"column": "U.Magnitude", "take": "max"}, 2e-6),
        (ABAQUS, {"column": "U.U2", "take": "mean"}, -0.7e-6),
        (NGSPICE, {"column": "v(out)", "take": "sum"}, 1.75),
        (LOGGER, {"column": "Wind", "take": "max"}, 9.5),
        (MARGINS, {"column": "STRAIN", "take": "min"}, 0.0006),
        (MARGINS, {"column": "MARGIN", "take": "min"}, 0.22),
        ("   Fission Rate        0.35 +/- 0.002\n", {"name": "Fission Rate"}, 0.35),
        (" CL = 1.25 deg  CD = 0.5", {"name": "CD"}, 0.5),
    ],
    ids=lambda value: str(value)[:40] if isinstance(value, dict) else "",
)
def test_it_is_read(text, keys, value):
    assert read(text, **keys).value == pytest.approx(value)


def test_tables_with_one_head_and_different_titles_are_pointed_out():
    (remark,) = read(NASTRAN, column="T2", take="absmax").remarks
    assert "D I S P L" in remark and "L O A D" in remark and "`table`" in remark


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (" Mach = 0.0   Re = 1.260 e 6   Ncrit = 9", {"name": "Re"}, "'1.260 e 6'"),
        ("#YY WSPD PRES\n2031 3.0 1015\n2031 MM 1014\n", {"column": "WSPD", "take": "max"}, "line 3"),
        (OPENFOAM.replace("\tCl   ", "\tCm   "), {"column": "Cl"}, r"both `Cl\(f\)` on line 2 and `Cl\(r\)`"),
    ],
)
def test_it_is_refused(text, keys, message):
    with pytest.raises(ReadError, match=message):
        read(text, **keys)
