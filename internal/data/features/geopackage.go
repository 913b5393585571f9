package features

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	_ "modernc.org/sqlite" // the driver

	"github.com/geokern/geokern/internal/data/crs"
)

func (l *Layer) openGeoPackage(path, wanted string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	// As immutable, it needs no locks and leaves no files beside it. But a program that has it open may hold edits in its log.
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: "mode=ro&immutable=1"}
	if log, err := os.Stat(path + "-wal"); err == nil && log.Size() > 0 {
		address.RawQuery = "mode=ro"
	}
	db, err := sql.Open("sqlite", address.String())
	if err != nil {
		return err
	}
	l.closers = append(l.closers, db.Close)
	layers, err := queryText(db, `SELECT table_name, column_name, organization, organization_coordsys_id, definition
		FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) ORDER BY table_name`)
	if err != nil {
		return fmt.Errorf("this SQLite file is cut off, damaged or no GeoPackage of shapes (%w)", err)
	}
	if len(layers) == 0 {
		return errors.New("the GeoPackage has no layer of shapes")
	}
	var names []string
	for _, layer := range layers {
		names = append(names, layer[0])
	}
	i, err := l.chooseLayer(names, wanted)
	if err != nil {
		return err
	}
	l.Format, l.Name = GeoPackage, names[i]
	if err := l.describe(packageSystem(layers[i][2], layers[i][3], layers[i][4])); err != nil {
		return err
	}
	return l.selectFeatures(db, layers[i][1])
}

func packageSystem(organization, code, definition string) (*crs.System, error) {
	isCode := strings.EqualFold(organization, "EPSG")
	if !isCode && (definition == "" || strings.Contains(strings.ToLower(definition[:min(len(definition), 40)]), "undefined")) {
		return nil, nil
	}
	system, err := crs.Parse(code)
	if !isCode || err != nil && strings.Contains(definition, "[") {
		return crs.Parse(definition)
	}
	return system, err
}

func (l *Layer) selectFeatures(db *sql.DB, shapeColumn string) error {
	columns, err := queryText(db, "SELECT name, pk FROM pragma_table_info(?)", l.Name)
	if err != nil {
		return err
	}
	// A unary plus hides the declared type from the driver, which would read DATETIME text as a time of its own choosing.
	selected := []string{quoted(shapeColumn), "NULL"}
	for _, column := range columns {
		switch name := column[0]; {
		case strings.EqualFold(name, shapeColumn):
		case column[1] == "1" && slices.Contains([]string{"fid", "ogc_fid"}, strings.ToLower(name)):
			selected[1] = quoted(name)
		default:
			l.Columns, selected = append(l.Columns, name), append(selected, "+"+quoted(name))
		}
	}
	rows, err := db.Query("SELECT " + strings.Join(selected, ", ") + " FROM " + quoted(l.Name))
	if err != nil {
		return damaged(err)
	}
	l.closers = append(l.closers, rows.Close)
	l.records = func(yield func(Record, error) bool) {
		cells, targets := scanTargets(len(selected))
		values := make([]string, len(l.Columns))
		for rows.Next() {
			if err := rows.Scan(targets...); err != nil {
				yield(Record{}, damaged(err))
				return
			}
			r := Record{ID: cellText(cells[1]), Values: values}
			for i := range values {
				values[i] = cellText(cells[2+i])
			}
			if cells[0] != nil {
				blob, _ := cells[0].([]byte)
				r.Geometry, r.Fault = packageGeometry(blob)
			}
			if !yield(r, nil) {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(Record{}, damaged(err))
		}
	}
	return nil
}

func damaged(err error) error { return fmt.Errorf("the GeoPackage is cut off or damaged (%w)", err) }

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func scanTargets(n int) (cells, targets []any) {
	cells, targets = make([]any, n), make([]any, n)
	for i := range cells {
		targets[i] = &cells[i]
	}
	return cells, targets
}

// cellText gives nothing for null and for binary data.
func cellText(cell any) string {
	switch c := cell.(type) {
	case string:
		return strings.ToValidUTF8(c, "\uFFFD")
	case int64:
		return strconv.FormatInt(c, 10)
	case float64:
		return strconv.FormatFloat(c, 'f', -1, 64)
	}
	return ""
}

// queryText reads one of the small tables that describe the file.
func queryText(db *sql.DB, query string, args ...any) (table [][]string, err error) {
	rows, err := db.Query(fmt.Sprint(query, " LIMIT ", maxColumns), args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	names, err := rows.Columns()
	if err != nil {
		return nil, err
	}
	cells, targets := scanTargets(len(names))
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		row := make([]string, len(cells))
		for i, cell := range cells {
			row[i] = cellText(cell)
		}
		table = append(table, row)
	}
	return table, rows.Err()
}
