//go:build !linux

package pages

import "unsafe"

func enlarge(unsafe.Pointer, uintptr) {}
