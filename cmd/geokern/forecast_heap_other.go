//go:build !linux

package main

func readyHeap() {}
