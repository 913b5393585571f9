"""Writes two zones and two events in each format with GDAL, through geopandas. Run it in this folder."""

import shutil
import sqlite3
import tempfile
from contextlib import closing

import geopandas
from shapely import MultiPolygon, Point, Polygon, box

HOLED = Polygon(box(-74.0, 40.70, -73.96, 40.74).exterior, [box(-73.99, 40.71, -73.98, 40.72).exterior])
ISLANDS = MultiPolygon([box(-73.95, 40.70, -73.94, 40.71), box(-73.93, 40.70, -73.92, 40.71)])

zones = geopandas.GeoDataFrame({"LocationID": [1, 2], "zone": ["Åre", None]}, geometry=[HOLED, ISLANDS], crs=4326)
events = geopandas.GeoDataFrame({"size": [1.5, 12.0]}, geometry=[Point(-73.97, 40.73, 9), None], crs=4326)

with tempfile.TemporaryDirectory() as folder:
    zones.to_crs(2263).to_file(f"{folder}/zones.shp", encoding="cp1252")
    shutil.make_archive("zones", "zip", folder)
zones.to_crs(3857).to_file("zones.geojson")
zones.to_crs(32618).to_file("both.gpkg", layer="zones", SPATIAL_INDEX="NO")
events.to_file("both.gpkg", layer="events", SPATIAL_INDEX="NO")
with closing(sqlite3.connect("both.gpkg")) as database:
    database.executescript("PRAGMA page_size = 512; VACUUM")  # a fifth of the size
