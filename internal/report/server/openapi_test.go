package server

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"
)

type object = map[string]any

// document is the OpenAPI document, as served.
type document object

func (d document) resolve(value any) object {
	o := value.(object)
	if ref, ok := o["$ref"].(string); ok {
		o = d
		for _, key := range strings.Split(ref, "/")[1:] {
			o = o[key].(object)
		}
	}
	return o
}

func listAt(o object, key string) []any {
	list, _ := o[key].([]any)
	return list
}

// fields lists the paths at which a schema describes a value, and marks those that a value must have.
func (d document) fields(schema any, path string, required bool, found map[string]bool) {
	s := d.resolve(schema)
	found[path] = required
	for _, part := range slices.Concat(listAt(s, "allOf"), listAt(s, "oneOf")) {
		d.fields(part, path, required && s["oneOf"] == nil, found)
	}
	if items, ok := s["items"]; ok {
		d.fields(items, path, required, found)
	}
	properties, _ := s["properties"].(object)
	for name, property := range properties {
		d.fields(property, path+"."+name, required && slices.Contains(listAt(s, "required"), any(name)), found)
	}
}

// fieldsOf lists the paths in a value, short of GeoJSON's geometry.
func fieldsOf(value any, path string, found map[string]bool) {
	found[path] = true
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			fieldsOf(item, path, found)
		}
	case object:
		for name, field := range v {
			if !strings.HasSuffix(path, ".geometry") {
				fieldsOf(field, path+"."+name, found)
			}
		}
	}
}

func TestTheAPIDoesWhatItsDocumentSays(t *testing.T) {
	s := fixtureServer(t, func(c *Config) { c.History = fixtureHistory(t, false) })
	d := getJSON[document](t, s, "/api/openapi.json", 200)
	if paths := d["paths"].(object); len(paths) != 14 {
		t.Errorf("%d paths", len(paths))
	}
	for path, item := range d["paths"].(object) {
		operation := item.(object)["get"].(object)
		examples, formats := url.Values{}, []any{nil}
		for _, p := range listAt(operation, "parameters") {
			name := d.resolve(p)["name"].(string)
			examples.Set(name, strings.ReplaceAll(strings.Trim(fmt.Sprint(d.resolve(p)["example"]), "[]"), " ", ","))
			if name == "format" {
				formats = listAt(d.resolve(p)["schema"].(object), "enum")
			}
		}
		with := func(name string, value any) string {
			query := maps.Clone(examples)
			if query.Set(name, fmt.Sprint(value)); value == nil {
				query.Del(name)
			}
			return path + "?" + query.Encode()
		}
		for _, p := range listAt(operation, "parameters") {
			checkParameter(t, s, d.resolve(p), with)
		}
		if len(examples) > 0 && path != "/" {
			_, known, _ := strings.Cut(getJSON[problem](t, s, with("other", 1), 400).Message, "use ")
			if names := strings.Split(strings.Replace(known, " or ", ", ", 1), ", "); !slices.Equal(slices.Sorted(slices.Values(names)), slices.Sorted(maps.Keys(examples))) {
				t.Errorf("%s takes %s, and the document has %v", path, known, examples)
			}
		}
		if path != "/api/openapi.json" && path != "/api/outline" {
			for _, format := range formats {
				d.checkAnswer(t, s, with("format", format), operation["responses"].(object)["200"].(object)["content"].(object))
			}
		}
	}
}

func checkParameter(t *testing.T, s *Server, p object, with func(name string, value any) string) {
	name, schema, bad := p["name"].(string), p["schema"].(object), []any{"NaN", ""}
	if least, ok := schema["minimum"].(float64); ok {
		bad = append(bad, least-1, schema["maximum"].(float64)+1)
	}
	if p["required"] == true {
		bad = append(bad, nil)
	} else if w := ask(s, "GET", with(name, nil)); w.Code != 200 {
		t.Errorf("%s: status %d", with(name, nil), w.Code)
	}
	for _, value := range bad {
		if got := getJSON[problem](t, s, with(name, value), 400); got.Parameter != name {
			t.Errorf("%s: %+v", with(name, value), got)
		}
	}
}

func (d document) checkAnswer(t *testing.T, s *Server, target string, content object) {
	w := ask(s, "GET", target)
	mediaType, _, _ := strings.Cut(w.Header().Get("Content-Type"), ";")
	if w.Code != 200 || content[mediaType] == nil || w.Body.Len() == 0 {
		t.Fatalf("%s: status %d, %s: %.200s", target, w.Code, mediaType, w.Body)
	}
	if !isJSON(w) {
		return
	}
	var answer any
	if err := json.Unmarshal(w.Body.Bytes(), &answer); err != nil {
		t.Fatal(target, err)
	}
	described, present := map[string]bool{}, map[string]bool{}
	d.fields(content[mediaType].(object)["schema"], "", true, described)
	fieldsOf(answer, "", present)
	for field := range present {
		if _, ok := described[field]; !ok {
			t.Errorf("%s: %s is not in the document", target, field)
		}
	}
	for field, required := range described {
		if required && !present[field] {
			t.Errorf("%s lacks %s", target, field)
		}
	}
}
