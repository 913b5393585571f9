package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// wheelPlatforms are pip's names for the platforms. On Linux the program is
// static, so it suits any C library. macOS 12 is the oldest that Go runs on.
var wheelPlatforms = map[string]string{
	"linux/amd64":   "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
	"linux/arm64":   "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
	"darwin/amd64":  "macosx_12_0_x86_64",
	"darwin/arm64":  "macosx_12_0_arm64",
	"windows/amd64": "win_amd64",
	"windows/arm64": "win_arm64",
}

// wheel has python/hatch_build.py wrap a program that is already built, and write the wheel to dist/.
func wheel(platform string, program, notices entry, date int64) (name string, content []byte, err error) {
	folder, err := os.MkdirTemp("", "geokern-wheel-")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(folder)
	for _, e := range []entry{program, notices} {
		if err := os.WriteFile(filepath.Join(folder, e.name), e.content, e.mode); err != nil {
			return "", nil, err
		}
	}
	printed, err := run([]string{
		"GEOKERN_WHEEL_PLATFORM=" + platform,
		"GEOKERN_WHEEL_PROGRAM=" + filepath.Join(folder, program.name),
		"GEOKERN_WHEEL_LICENSES=" + filepath.Join(folder, notices.name),
		fmt.Sprint("SOURCE_DATE_EPOCH=", date),
	}, *python, "-c", "import os, hatchling.build as b; os.chdir('python'); print(b.build_wheel('../dist'))")
	if err != nil {
		return "", nil, err
	}
	name = strings.TrimSpace(string(printed))
	content, err = os.ReadFile(filepath.Join("dist", name))
	return name, content, err
}
