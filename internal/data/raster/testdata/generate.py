"""Writes small GeoTIFFs with GDAL, through rasterio. Run it in this folder.

In each, the height is 100 + 10 * column - 7 * row metres, and the pixel in column 5 and row 3 has no data.
It prints each file's place, by pyproj, for column 20.25 and row 17.75, where the height is 176.75.
"""

from typing import Any

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

DEGREES = Affine(0.1, 0, 10, 0, -0.1, 60)
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def write(name: str, dtype: str, crs: str = "EPSG:4326", transform: Affine = DEGREES, **options: Any) -> None:
    row, column = np.mgrid[:20, :24]
    scale, offset, unit = options.pop("scale", 1), options.pop("offset", 0), options.pop("unit", None)
    stored = ((100 + 10 * column - 7 * row) / (0.3048 if unit else 1) - offset) / scale
    stored[3, 5] = options.setdefault("nodata", -9999)
    point, count = options.pop("point", False), options.pop("count", 1)
    with rasterio.open(f"{name}.tif", "w", "GTiff", 24, 20, count, crs, transform, dtype, **options) as file:
        file.update_tags(AREA_OR_POINT="Point" if point else "Area")
        file.scales, file.offsets, file.units = [scale] * count, [offset] * count, [unit] * count
        file.write(np.stack([stored + 50 * band for band in range(count)]).astype(dtype))
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*(transform * (20.25, 17.75)))
    print(f'"{name}": {{{lon:.8f}, {lat:.8f}}},')


def metres(west: float, north: float) -> Affine:
    return Affine(1000, 0, west, 0, -1000, north)


write("plain", "int16", blockysize=7)
write("lzw", "int16", compress="lzw", predictor=2, endianness="big", **TILES)
write("deflate", "float32", compress="deflate", predictor=3, nodata=-3.4028235e38, **TILES)
write("big", "float64", compress="zstd", predictor=3, bigtiff="yes", endianness="big", nodata=float("nan"))
write("bands", "int32", compress="deflate", predictor=2, count=2, interleave="pixel", nodata=0)
write("planes", "int16", compress="packbits", count=2, interleave="band", blockysize=8)
write("scaled", "uint16", compress="lzw", scale=0.5, offset=-100, nodata=65535, point=True)
write("feet", "float32", "EPSG:2263", metres(980e3, 220e3), compress="lzw", predictor=2, unit="ft")
write("british", "int16", "EPSG:27700", metres(450e3, 350e3), compress="deflate")
write("turned", "int16", "EPSG:3857", metres(1e6, 7e6) * Affine.rotation(20), compress="deflate")
write("pacific", "int16", transform=Affine(0.1, 0, 179, 0, -0.1, -15), compress="deflate")
write("conic", "int16", "+proj=lcc +lat_1=44 +lat_2=49 +lat_0=46 +lon_0=3 +x_0=7e5 +ellps=GRS80", metres(6e5, 1e5))
write("utm", "int16", "+proj=utm +zone=23 +south +ellps=GRS80", metres(6e5, 75e5), compress="deflate")
write("albers", "int16", "+proj=aea +lat_1=29.5 +lat_2=45.5 +lon_0=-96 +datum=WGS84", metres(0, 4e6), compress="lzw")
write("jpeg", "uint8", compress="jpeg", nodata=0)
