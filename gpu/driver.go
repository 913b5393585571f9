//go:build gpu

package gpu

/*
#include <cuda.h>

// Compiles a text that is known to fail, for the log.
static void log_of(const char *ptx, char *log, size_t bytes) {
	CUmodule module;
	CUjit_option names[] = {CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES};
	void *values[] = {log, (void *)bytes};
	if (cuModuleLoadDataEx(&module, ptx, 2, names, values) == CUDA_SUCCESS) cuModuleUnload(module);
}
*/
import "C"

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"unsafe"

	"gorgonia.org/cu"
)

// oldestDriver is CUDA 11.0, the first with every call that the back end makes.
const oldestDriver = 11000

func listDevices() ([]Device, error) {
	if version := cu.Version(); version > 0 && version < oldestDriver {
		return nil, fmt.Errorf("the NVIDIA driver is too old: it has CUDA %d.%d; install driver 450 or later", version/1000, version%1000/10)
	}
	count, err := cu.NumDevices()
	if err == nil && count == 0 {
		err = cu.NoDevice
	}
	if err != nil {
		return nil, explain("starting CUDA", err)
	}
	all := make([]Device, count)
	for i := range all {
		if all[i], err = describe(i); err != nil {
			return nil, explain(fmt.Sprintf("asking about GPU %d", i), err)
		}
	}
	return all, nil
}

func describe(index int) (d Device, err error) {
	card, err := cu.GetDevice(index)
	if err == nil {
		d.Name, err = card.Name()
	}
	if err == nil {
		d.Memory, err = card.TotalMem()
	}
	if err == nil {
		d.Major, err = card.Attribute(cu.ComputeCapabilityMajor)
	}
	if err == nil {
		d.Minor, err = card.Attribute(cu.ComputeCapabilityMinor)
	}
	d.Index, d.Driver, d.Emulated = index, cu.Version(), strings.HasPrefix(d.Name, "emulated")
	return d, err
}

// pinnedMemory returns host memory that copies can use while kernels run. cu
// lacks this call.
func pinnedMemory(bytes int) ([]byte, error) {
	var memory unsafe.Pointer
	if code := C.cuMemHostAlloc(&memory, C.size_t(bytes), 0); code != C.CUDA_SUCCESS {
		return nil, driverError(code)
	}
	return unsafe.Slice((*byte)(memory), bytes), nil
}

// compilerLog is what the driver has to say of PTX that it would not load. cu's
// own call hides the log's address from Go, which may move it.
func compilerLog(ptx string, cause error) string {
	if code := codeOf(cause); code != C.CUDA_ERROR_INVALID_PTX && code != C.CUDA_ERROR_NO_BINARY_FOR_GPU && code != C.CUDA_ERROR_UNSUPPORTED_PTX_VERSION {
		return ""
	}
	text, log := append([]byte(ptx), 0), make([]C.char, 4096)
	C.log_of((*C.char)(unsafe.Pointer(&text[0])), &log[0], C.size_t(len(log)-1))
	return strings.TrimSpace(C.GoString(&log[0]))
}

// driverError is a result of the driver's other than success.
type driverError int

func (e driverError) Error() string {
	var name, text *C.char
	if C.cuGetErrorName(C.CUresult(e), &name) != C.CUDA_SUCCESS || C.cuGetErrorString(C.CUresult(e), &text) != C.CUDA_SUCCESS {
		return fmt.Sprintf("CUDA error %d", int(e))
	}
	return fmt.Sprintf("%s (%s)", C.GoString(text), C.GoString(name))
}

// codeOf finds the driver's result in an error of cu's, whose type is not exported.
func codeOf(err error) driverError {
	if value := reflect.ValueOf(err); value.CanInt() {
		return driverError(value.Int())
	}
	return C.CUDA_ERROR_UNKNOWN
}

// explain says in plain words why a driver call failed, and what to do.
func explain(doing string, err error) error {
	switch code := codeOf(err); code {
	case C.CUDA_ERROR_STUB_LIBRARY:
		return errors.New("no NVIDIA driver is installed: libcuda.so.1 is missing, or is only the toolkit's stub")
	case C.CUDA_ERROR_NO_DEVICE:
		return errors.New("the NVIDIA driver finds no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES")
	case C.CUDA_ERROR_OUT_OF_MEMORY:
		return fmt.Errorf("out of memory while %s; stop other programs that use the card, or use another card or the CPU", doing)
	case C.CUDA_ERROR_UNSUPPORTED_PTX_VERSION:
		return fmt.Errorf("the NVIDIA driver is too old for the kernels; update it: %w", code)
	case C.CUDA_ERROR_SYSTEM_DRIVER_MISMATCH:
		return fmt.Errorf("the NVIDIA driver's library and kernel module differ, as after an update; restart the machine: %w", code)
	case C.CUDA_ERROR_JIT_COMPILER_NOT_FOUND:
		return fmt.Errorf("the NVIDIA driver lacks its PTX compiler; install libnvidia-ptxjitcompiler: %w", code)
	case C.CUDA_ERROR_DEVICE_UNAVAILABLE:
		return fmt.Errorf("the card is reserved by another program; wait, or use another card: %w", code)
	case C.CUDA_ERROR_LAUNCH_TIMEOUT:
		return fmt.Errorf("the system stopped a kernel that held up the display; start again on another card or the CPU: %w", code)
	case C.CUDA_ERROR_LAUNCH_FAILED, C.CUDA_ERROR_ILLEGAL_ADDRESS, C.CUDA_ERROR_MISALIGNED_ADDRESS,
		C.CUDA_ERROR_ILLEGAL_INSTRUCTION, C.CUDA_ERROR_ECC_UNCORRECTABLE:
		// Launches are asynchronous, so the call that reports this is not its cause.
		return fmt.Errorf("a kernel failed: %w; the card is of no more use until the program starts again", code)
	default:
		return fmt.Errorf("%s failed: %w", doing, code)
	}
}
