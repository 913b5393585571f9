#!/bin/sh
# Shows that the conformance suite can fail: builds the stand-in driver with one fault in a kernel
# at a time, and requires a failing case.
# Usage: planted.sh BUILD-FOLDER COMPILE-COMMAND LINK-COMMAND
set -eu
build=$1 compile=$2 link=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# plant NAME KERNELS FILE SED-SCRIPT
plant() {
	tree=$(mktemp -d "$work/XXXXXX")
	cp -r gpu/*.cu gpu/*.cuh gpu/layout.h gpu/emulator "$build"/*.cu.o "$tree"
	sed -i "$4" "$tree/$3"
	if cmp -s "gpu/$3" "$tree/$3"; then
		echo "the fault '$1' no longer applies to $3"
		return 1
	fi
	# The faulty object goes first, since the linker keeps the first copy of a function from a shared header.
	rm "$tree/$2.cu.o"
	$compile -O1 -c -o "$tree/faulty.o" "$tree/$2.cu"
	$link "$tree/faulty.o" "$tree"/*.cu.o -o "$tree/libcuda.so.1"

	case $2 in matrix) cases=^forecast ;; far) cases=^forecast/far ;; *) cases=^$2 ;; esac
	LD_LIBRARY_PATH=$tree "$build/gpu.test" -test.short -test.failfast \
		-test.run "^TestConformance\$/^source/$cases" >"$tree/log" 2>&1 || true
	caught=$(sed -n 's|^ *--- FAIL: TestConformance/\([^ ]*/[^ ]*\).*|\1|p' "$tree/log")
	if [ -z "$caught" ]; then
		cat "$tree/log"
		echo "the suite did not catch $1"
		return 1
	fi
	echo "planted $1: caught by $caught"
}

(
	plant 'no barrier before a tile is read' forecast forecast.cu '/the tile is whole/d'
	plant 'no barrier before a tile is replaced' forecast forecast.cu '/the tile is spent/d'
	plant 'a bound one too small' forecast forecast.cu 's/i < readings; i++/i < readings - 1; i++/'
	plant 'no barrier between columns' solve solve.cu '/column j is whole/d'
	plant 'no barrier before lanes are added' sweep sweep.cu '/the lanes are whole/d'
	plant 'a far reading without its bias' far far.cu 's/bias ? bias\[i\] : 0/bias ? r.bias : 0/'
) &
others=$!
trap 'wait; rm -rf "$work"' EXIT
plant 'a wrong constant in the distance' forecast exponent.cuh 's/3\.14159265f/3.1415f/'
plant 'a bound one too large' matrix matrix.cu 's/column >= readings/column > readings/'
plant 'no barrier between layers' network network.cu '/the layer is whole/d'
plant 'a wrong constant in an activation' network activation.cuh 's/1\.44269504f/1.442f/'
plant 'a query left out of a run' gradient gradient.cu 's/first + SLOPE_POINTS, end/first + SLOPE_POINTS - 1, end/'
wait $others
