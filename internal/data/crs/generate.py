"""Writes datums.csv, systems.csv and the tests' expected values, from the EPSG dataset in pyproj.

Run it in this folder. A code is listed only if, all over its area of use, one Helmert shift for its datum
comes within 5 m of the transformation that PROJ would pick there. With --all, the tests get a place for every code.
"""

import math
import re
import sys
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.transformer import TransformerGroup

Floats = NDArray[np.float64]

METHODS = {
    "Transverse Mercator": "transverse",
    "Lambert Conic Conformal (1SP)": "conic",
    "Lambert Conic Conformal (2SP)": "conic",
}
OTHERS = {3035: "azimuthal", 3857: "web"}
# Older datums of national grids that are still met. Modern ones are found by their ellipsoid.
OLDER = {4121, 4123, 4124, 4141, 4181, 4202, 4203, 4265, 4272, 4275, 4277, 4299, 4300, 4312, 4313, 4314, 4611, 4807}
# Earth-centred, though the dataset gives them no transformation to WGS 84.
CENTRED = {4326, 4490}
# The EPSG parameters behind each column of systems.csv, from origin latitude to false northing.
COLUMNS = [("8801", "8821"), ("8802", "8822"), ("8805",), ("8823",), ("8824",), ("8806", "8826"), ("8807", "8827")]
DESCRIBED = [2154, 2263, 3035, 3857, 4277, 4326, 25832, 27572, 27700, 31370, 32610]
# Common systems that the tests always hold, beside every 25th of the rest.
TESTED = [2157, 2180, 2193, 2229, 2272, 3006, 3067, 3435, 4269, 7856, 26904, 26918, 28355, 29903, 31983, 32756]
GEOD = Geod(ellps="WGS84")


def samples(system: CRS) -> tuple[Floats, Floats]:
    """Nine places in the area of use, in degrees from Greenwich."""
    assert system.area_of_use
    west, south, east, north = system.area_of_use.bounds
    across, up = np.meshgrid([0.3, 0.5, 0.7], [0.3, 0.5, 0.7])
    lon = west + (east - west if east > west else east - west + 360) * across.ravel()
    return (lon + 180) % 360 - 180, south + (north - south) * up.ravel()


class Datum:
    def __init__(self, code: int) -> None:
        self.code, self.system = code, CRS(code)
        assert self.system.ellipsoid and self.system.prime_meridian
        self.a, self.rf = self.system.ellipsoid.semi_major_metre, self.system.ellipsoid.inverse_flattening
        meridian = self.system.prime_meridian
        self.meridian = math.degrees(meridian.longitude * meridian.unit_conversion_factor)
        self.unit = math.degrees(self.system.axis_info[0].unit_conversion_factor)
        self.shift = [0.0] * 7

    def modern(self) -> bool:
        return self.a == 6378137 and abs(self.rf - 298.2572) < 1e-3

    def own(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        return (lon - self.meridian) / self.unit, lat / self.unit

    def choose(self) -> bool:
        """Picks the published shift that is nearest to PROJ's answer, if there is one."""
        self.proj = Transformer.from_crs(self.system, 4326, always_xy=True)
        if self.code in CENTRED:
            return True
        shifts = []
        for candidate in TransformerGroup(self.system, 4326, allow_ballpark=False).transformers:
            steps = candidate.definition.split("step")
            helmerts = [step for step in steps if "proj=helmert" in step]
            if len(helmerts) > 1 or "gridshift" in candidate.definition or "t_epoch" in candidate.definition:
                continue
            step = helmerts[0] if helmerts else ""
            stated = dict(re.findall(r"(\w+)=(\S+)", step))
            shift = np.array([float(stated.get(name, 0)) for name in ("x", "y", "z", "rx", "ry", "rz", "s")])
            if "coordinate_frame" in step:
                shift[3:6] *= -1
            shifts.append(list((-shift if " inv " in step else shift) + 0.0))
        places = samples(self.system)
        if shifts:
            self.shift = min(shifts, key=lambda shift: round(float(np.median(self.errors(shift, *places))), 1))
        return bool(shifts)

    def errors(self, shift: list[float], lon: Floats, lat: Floats) -> Floats:
        """Metres from PROJ's answer. Where it has no transformation, as on the open sea, there is none to miss."""
        terms = " ".join(
            f"+{name}={value}" for name, value in zip(("x", "y", "z", "rx", "ry", "rz", "s"), shift, strict=False)
        )
        ours = Transformer.from_pipeline(
            f"+proj=pipeline +step +proj=cart +a={self.a} +rf={self.rf} +step +proj=helmert {terms} "
            "+convention=position_vector +step +inv +proj=cart +ellps=WGS84"
        ).transform(lon, lat)
        theirs = self.proj.transform(*self.own(lon, lat))
        apart: Floats = GEOD.inv(*ours, *theirs)[2]
        return apart if self.modern() else apart[GEOD.inv(lon, lat, *theirs)[2] > 1]

    def names(self) -> str:
        assert self.system.datum
        esri = re.findall(r'DATUM\["D_([^"]+)"', self.system.to_wkt("WKT1_ESRI") or "")
        return "|".join(dict.fromkeys([self.system.name, self.system.datum.name, *esri]))


def numbers(values: list[float]) -> str:
    return ";".join(f"{value:.12g}" if value else "" for value in values)


def parameters(system: CRS, datum: Datum) -> list[float]:
    assert system.coordinate_operation
    stated = {
        p.code: p.value * p.unit_conversion_factor * (180 / math.pi if p.unit_category == "angular" else 1)
        for p in system.coordinate_operation.params
    }
    row = [next((stated[code] for code in codes if code in stated), 0.0) for codes in COLUMNS]
    return [row[0], row[1] + datum.meridian, row[2] or 1, *row[3:], system.axis_info[0].unit_conversion_factor]


def expected(code: int, system: CRS, datum: Datum) -> str | None:
    """A row for the test, or None if the datum's shift is not good enough for this system."""
    lon, lat = samples(system)
    errors = datum.errors(datum.shift, lon, lat)
    if not len(errors) or errors.max() > 4.9:
        return None
    i = next(i for i in range(9) if len(datum.errors(datum.shift, lon[i : i + 1], lat[i : i + 1])))
    x, y = datum.own(lon[i], lat[i])
    if system.is_projected:
        inverse = Transformer.from_crs(system, datum.system, always_xy=True)
        x, y = np.round(inverse.transform(x, y, direction="INVERSE"))
        own = inverse.transform(x, y)
    else:
        own = x, y = np.round([x, y], 2)
    east, north = datum.proj.transform(*own)
    shifted = any(datum.shift) or GEOD.inv(east, north, *own)[2] > 0.01
    return f"{code};{x:.10g};{y:.10g};{east:.7f};{north:.7f};{5 if shifted else 1}"


def main() -> None:
    warnings.simplefilter("ignore")  # PROJ's grids are not installed, and we would not use them
    datums: dict[int, Datum] = {}
    tests = []
    for info in query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS):
        datum = Datum(int(info.code))
        usable = (datum.modern() or datum.code in OLDER) and datum.choose()
        if usable and (row := expected(datum.code, datum.system, datum)):
            datums[datum.code] = datum
            tests.append(row)
    codes = defaultdict(list)
    for info in sorted(query_crs_info("EPSG", PJType.PROJECTED_CRS), key=lambda info: int(info.code)):
        code = int(info.code)
        method = OTHERS.get(code) or METHODS.get(info.projection_method_name or "")
        if not method:
            continue
        system = CRS(code)
        base = datums.get(system.to_json_dict()["base_crs"].get("id", {}).get("code"))
        east_north = {axis.direction for axis in system.axis_info} == {"east", "north"}
        if base and east_north and (row := expected(code, system, base)):
            tests.append(row)
            # Unshifted datums differ by a tenth of a millimetre, so their like zones share a row.
            key = f"{base.code if any(base.shift) else 4326};{method};{numbers(parameters(system, base))}"
            codes[key].append(str(code))

    def write(name: str, header: str, rows: list[str]) -> None:
        credit = "# Written by generate.py, with pyproj, from the EPSG Geodetic Parameter Dataset of IOGP."
        Path(name).write_text("\n".join([credit, "# " + header, *rows, ""]))

    write(
        "datums.csv",
        "code;names;semi-major axis;inverse flattening;prime meridian;unit in degrees;dx;dy;dz;rx;ry;rz;ppm",
        [f"{d.code};{d.names()};{numbers([d.a, d.rf, d.meridian, d.unit, *d.shift])}" for d in datums.values()],
    )
    write(
        "systems.csv",
        "codes;datum;method;origin lat;origin lon;scale;parallel;parallel;false easting;false northing;unit in metres",
        [f"{' '.join(alike)};{key}" for key, alike in codes.items()],
    )
    sample = [row for i, row in enumerate(tests) if i % 25 == 0 or int(row.split(";")[0]) in TESTED + DESCRIBED]
    write("testdata/places.csv", "code;x;y;lon;lat;metres allowed", tests if "--all" in sys.argv else sample)
    dialects = ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2019")
    texts = [f"{code};{CRS(code).to_wkt(dialect)}" for code in DESCRIBED for dialect in dialects]
    write("testdata/descriptions.csv", "code;WKT", [re.sub(r",USAGE\[.*?BBOX\[.*?\]\]", "", text) for text in texts])


if __name__ == "__main__":
    main()
