package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Role is what a column stands for, and how it is found in a file.
type Role struct {
	Name     string   // for messages
	Names    []string // in order of preference, compared as by File.Find
	Prefixes []string // tried first before each name, as in "dropoff longitude"
	Flag     string   // that lets the user choose the column, if there is one
	Given    string   // the flag's value: a name, or a number from 1
}

// The roles that jobs share.
var (
	Lon       = known("longitude, lon, lng, long, decimal longitude, longitud, station lon, longitudine, längengrad, laengengrad, lengtegraad, x wgs84, wgs84 x, x gcs wgs84")
	Lat       = known("latitude, lat, decimal latitude, latitud, station lat, latitudine, breitengrad, breedtegraad, y wgs84, wgs84 y, y gcs wgs84")
	Elevation = known("elevation, elev, altitude, alt, höjd, elevation m, height, elevation ft, elev ft, altitude ft")
	Station   = known("station, station id, station number, id, station no, station nr, stationsnummer, klimatnummer, stations id, " +
		"sensor, sensor id, site, site id, device id, stid, stn, number")
	StationName = known("name, station name, namn, stationsnamn, site name")
)

func known(list string) Role {
	names := strings.Split(list, ", ")
	return Role{Name: names[0], Names: names}
}

// By returns the role with the flag that chooses its column, and that flag's value.
func (r Role) By(flag, given string) Role {
	r.Flag, r.Given = flag, given
	return r
}

// First returns the role with names that are tried before its own.
func (r Role) First(names ...string) Role {
	r.Names = slices.Concat(names, r.Names)
	return r
}

// At returns the column that reads the role from a place in the rows. That of
// Elevation is in metres, also if its name says feet, and NaN for marks such as -9999.
func (r Role) At(index int, kind Kind, presence Presence) Column {
	return Column{Name: r.Name, Index: index, Kind: kind, Presence: presence, role: r.Name}
}

// Assume names the columns of a file that has no header.
func (f *File) Assume(names ...string) { f.layout().indexNames(names) }

// Find returns the index of the column with the first of these names that the
// header has, or -1. Names are compared as by Normalize, and failing that
// without a remark in brackets, so "tid" finds "Tid (UTC)".
func (f *File) Find(names ...string) int {
	l := f.layout()
	for _, name := range names {
		name = Normalize(name)
		for _, header := range [][]string{l.names, l.bareNames} {
			if i := slices.Index(header, name); i >= 0 && header[i] != "" {
				return i
			}
		}
	}
	return -1
}

// IndexOf returns the column that has one of the role's names, or -1.
func (f *File) IndexOf(r Role) int {
	var names []string
	for _, prefix := range r.Prefixes {
		for _, name := range r.Names {
			names = append(names, prefix+name)
		}
	}
	return f.Find(append(names, r.Names...)...)
}

// Has reports whether any of the roles has a column by name.
func (f *File) Has(roles ...Role) bool {
	return slices.ContainsFunc(roles, func(r Role) bool { return f.IndexOf(r) >= 0 })
}

// Locate is IndexOf, unless the user has chosen the column, which must then exist.
func (f *File) Locate(r Role) (int, error) {
	if r.Given == "" {
		return f.IndexOf(r), nil
	}
	// As written comes first, so that "Count" and "count" can be told apart.
	for _, i := range []int{slices.Index(f.Header(), r.Given), f.Find(r.Given)} {
		if i >= 0 {
			return i, nil
		}
	}
	if n, err := strconv.Atoi(r.Given); err == nil && n >= 1 && n <= f.Width() {
		return n - 1, nil
	}
	return -1, fmt.Errorf("%s: %s %s is not a column; %s", f.Name, r.Flag, r.Given, f.Choices())
}

// Require is Locate for a column that the job cannot do without.
func (f *File) Require(r Role) (int, error) {
	i, err := f.Locate(r)
	if i < 0 && err == nil {
		err = f.Lacks(r)
	}
	return i, err
}

// Lacks returns the error for roles that have no column.
func (f *File) Lacks(roles ...Role) error {
	var names, flags []string
	for _, r := range roles {
		if names = append(names, r.Name); r.Flag != "" {
			flags = append(flags, r.Flag)
		}
	}
	advice := ""
	if flags != nil {
		advice = "choose with " + strings.Join(flags, " and ") + "; "
	}
	return fmt.Errorf("%s: no column named %s; %s%s", f.Name, strings.Join(names, " and "), advice, f.Choices())
}

// Choices lists the columns, to end an error with.
func (f *File) Choices() string {
	if f.Header() == nil {
		return fmt.Sprintf("the file has no header, so its columns go by the numbers 1 to %d", f.Width())
	}
	return "the columns are " + shorten(strings.Join(f.Header(), ", "), 600)
}
