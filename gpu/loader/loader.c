// What geokern links in place of NVIDIA's libcuda, so that one binary starts on any machine.
//
// gorgonia.org/cu calls cuInit as the program starts, and exits if that fails. Here cuInit does
// nothing. The first other call opens the real driver and initialises it, and if either fails, every
// call returns the reason. A run that never asks for the GPU never waits for the driver.
#include <cuda.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stddef.h>

// Every driver call that geokern makes. cuda.h turns some names into versioned ones, such as
// cuMemAlloc_v2, and checks each signature. These three work before, or without, a good cuInit.
#define EARLY_CALLS(X)                                              \
    X(cuDriverGetVersion, (int *version), (version))                \
    X(cuGetErrorName, (CUresult e, const char **text), (e, text))   \
    X(cuGetErrorString, (CUresult e, const char **text), (e, text))

#define CALLS(X)                                                                                          \
    X(cuDeviceGetCount, (int *count), (count))                                                            \
    X(cuDeviceGet, (CUdevice *d, int ordinal), (d, ordinal))                                              \
    X(cuDeviceGetName, (char *name, int size, CUdevice d), (name, size, d))                               \
    X(cuDeviceGetAttribute, (int *value, CUdevice_attribute a, CUdevice d), (value, a, d))                \
    X(cuDeviceTotalMem, (size_t *bytes, CUdevice d), (bytes, d))                                          \
    X(cuDevicePrimaryCtxRetain, (CUcontext *c, CUdevice d), (c, d))                                       \
    X(cuDevicePrimaryCtxRelease, (CUdevice d), (d))                                                       \
    X(cuCtxSetCurrent, (CUcontext c), (c))                                                                \
    X(cuModuleLoadData, (CUmodule *m, const void *image), (m, image))                                     \
    X(cuModuleLoadDataEx, (CUmodule *m, const void *image, unsigned n, CUjit_option *names, void **values), \
      (m, image, n, names, values))                                                                       \
    X(cuModuleGetFunction, (CUfunction *f, CUmodule m, const char *name), (f, m, name))                   \
    X(cuModuleUnload, (CUmodule m), (m))                                                                  \
    X(cuMemGetInfo, (size_t *available, size_t *total), (available, total))                               \
    X(cuMemAlloc, (CUdeviceptr *p, size_t bytes), (p, bytes))                                             \
    X(cuMemFree, (CUdeviceptr p), (p))                                                                    \
    X(cuMemHostAlloc, (void **p, size_t bytes, unsigned flags), (p, bytes, flags))                        \
    X(cuMemFreeHost, (void *p), (p))                                                                      \
    X(cuMemcpyHtoDAsync, (CUdeviceptr to, const void *from, size_t n, CUstream s), (to, from, n, s))      \
    X(cuMemcpyDtoHAsync, (void *to, CUdeviceptr from, size_t n, CUstream s), (to, from, n, s))            \
    X(cuMemsetD32Async, (CUdeviceptr to, unsigned word, size_t n, CUstream s), (to, word, n, s))          \
    X(cuStreamCreate, (CUstream *s, unsigned flags), (s, flags))                                          \
    X(cuStreamWaitEvent, (CUstream s, CUevent e, unsigned flags), (s, e, flags))                          \
    X(cuStreamSynchronize, (CUstream s), (s))                                                             \
    X(cuStreamDestroy, (CUstream s), (s))                                                                 \
    X(cuEventCreate, (CUevent *e, unsigned flags), (e, flags))                                            \
    X(cuEventRecord, (CUevent e, CUstream s), (e, s))                                                     \
    X(cuEventSynchronize, (CUevent e), (e))                                                               \
    X(cuEventDestroy, (CUevent e), (e))                                                                   \
    X(cuLaunchKernel,                                                                                     \
      (CUfunction f, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by, unsigned bz,        \
       unsigned shared, CUstream s, void **arguments, void **extra),                                      \
      (f, gx, gy, gz, bx, by, bz, shared, s, arguments, extra))

#define QUOTE(name) #name
#define FIELD(name, parameters, arguments) __typeof__(name) *name;
#define FIND(name, parameters, arguments) driver.name = (__typeof__(name) *)dlsym(library, QUOTE(name));

static struct {
    EARLY_CALLS(FIELD)
    CALLS(FIELD)
} driver;

static CUresult failure;
static pthread_once_t once = PTHREAD_ONCE_INIT;

static void open_driver(void) {
    void *library = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
    __typeof__(cuInit) *init = library ? (__typeof__(cuInit) *)dlsym(library, "cuInit") : NULL;
    if (!init) {
        failure = CUDA_ERROR_STUB_LIBRARY; // what NVIDIA's own placeholder library says
        return;
    }
    EARLY_CALLS(FIND)
    CALLS(FIND)
    failure = init(0);
}

CUresult cuInit(unsigned flags) { return flags == 0 ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE; }

#define FORWARD_EARLY(name, parameters, arguments)                            \
    CUresult name parameters {                                                \
        pthread_once(&once, open_driver);                                     \
        return driver.name ? driver.name arguments : CUDA_ERROR_STUB_LIBRARY; \
    }

#define FORWARD(name, parameters, arguments)                                                \
    CUresult name parameters {                                                              \
        pthread_once(&once, open_driver);                                                   \
        if (failure != CUDA_SUCCESS) return failure;                                        \
        return driver.name ? driver.name arguments : CUDA_ERROR_NOT_FOUND;                  \
    }

EARLY_CALLS(FORWARD_EARLY)
CALLS(FORWARD)
