// Initialisation, devices and contexts.
#include <atomic>
#include <cstdio>
#include <ctime>

#include "driver.h"

using namespace emulator;

namespace {

std::atomic<bool> initialised;
Context contexts[2];
thread_local Context *current;

bool injected() { return count("calls") == value_of("fail_at"); }

long long thread_nanoseconds() {
    timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * 1'000'000'000LL + now.tv_nsec;
}

CUresult on_device(CUdevice device, const std::function<CUresult()> &body) {
    if (!initialised) return CUDA_ERROR_NOT_INITIALIZED;
    if (device < 0 || device >= value_of("devices") || device >= int(std::size(contexts))) return CUDA_ERROR_INVALID_DEVICE;
    return injected() ? CUresult(value_of("fail_with")) : body();
}

const std::map<CUresult, std::pair<const char *, const char *>> error_texts = {
    {CUDA_ERROR_INVALID_VALUE, {"CUDA_ERROR_INVALID_VALUE", "invalid argument"}},
    {CUDA_ERROR_INVALID_CONTEXT, {"CUDA_ERROR_INVALID_CONTEXT", "invalid device context"}},
    {CUDA_ERROR_ILLEGAL_ADDRESS, {"CUDA_ERROR_ILLEGAL_ADDRESS", "an illegal memory access was encountered"}},
    {CUDA_ERROR_LAUNCH_FAILED, {"CUDA_ERROR_LAUNCH_FAILED", "unspecified launch failure"}},
    {CUDA_ERROR_INVALID_PTX, {"CUDA_ERROR_INVALID_PTX", "a PTX JIT compilation failed"}},
    {CUDA_ERROR_UNKNOWN, {"CUDA_ERROR_UNKNOWN", "unknown error"}},
};

} // namespace

CUresult emulator::in_context(const char *name, Kind kind, const std::function<CUresult(Context &)> &body) {
    if (!initialised) return CUDA_ERROR_NOT_INITIALIZED;
    if (!current) return violation(CUDA_ERROR_INVALID_CONTEXT, std::string(name) + " on a thread with no context");
    std::lock_guard hold(current->lock);
    if (!current->retained) return violation(CUDA_ERROR_CONTEXT_IS_DESTROYED, std::string(name) + " in a released context");
    if (current->crashed) return current->crashed;
    if (kind != Kind::releasing && injected()) {
        return kind == Kind::waiting ? current->crashed = CUDA_ERROR_LAUNCH_FAILED : CUresult(value_of("fail_with"));
    }
    if (kind == Kind::releasing) count("frees");
    long long start = thread_nanoseconds();
    CUresult result = body(*current);
    count("nanoseconds", thread_nanoseconds() - start);
    return current->crashed ? current->crashed : result;
}

CUresult cuInit(unsigned flags) {
    CUresult result = flags != 0 ? CUDA_ERROR_INVALID_VALUE : CUresult(value_of("init_result"));
    initialised = result == CUDA_SUCCESS;
    return result;
}

CUresult cuDriverGetVersion(int *version) {
    *version = int(value_of("version"));
    return CUDA_SUCCESS;
}

CUresult cuGetErrorName(CUresult error, const char **text) {
    *text = error_texts.contains(error) ? error_texts.at(error).first : nullptr;
    return *text ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGetErrorString(CUresult error, const char **text) {
    *text = error_texts.contains(error) ? error_texts.at(error).second : nullptr;
    return *text ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuDeviceGetCount(int *devices) {
    *devices = int(value_of("devices"));
    return initialised ? CUDA_SUCCESS : CUDA_ERROR_NOT_INITIALIZED;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
    return on_device(ordinal, [&] {
        *device = ordinal;
        return CUDA_SUCCESS;
    });
}

CUresult cuDeviceGetName(char *name, int size, CUdevice device) {
    return on_device(device, [&] {
        std::snprintf(name, size, "emulated device");
        return CUDA_SUCCESS;
    });
}

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
    return on_device(device, [&] {
        *bytes = value_of("memory");
        return CUDA_SUCCESS;
    });
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
    return on_device(device, [&] {
        switch (attribute) {
        case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = int(value_of("capability") / 10); break;
        case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = int(value_of("capability") % 10); break;
        // The two devices differ in size, which must not show in a result.
        case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = int(value_of("multiprocessors")) + device; break;
        case CU_DEVICE_ATTRIBUTE_CLOCK_RATE: *value = int(value_of("kilohertz")); break;
        default: return violation(CUDA_ERROR_INVALID_VALUE, "an attribute that the stand-in does not have");
        }
        return CUDA_SUCCESS;
    });
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *handle, CUdevice device) {
    return on_device(device, [&] {
        std::lock_guard hold(contexts[device].lock);
        contexts[device].retained++;
        count("contexts");
        *handle = reinterpret_cast<CUcontext>(&contexts[device]);
        return CUDA_SUCCESS;
    });
}

// The last release resets the context. Only after a crash may that be what frees its contents. A real
// driver then needs a new process; this one recovers, so that one process can test many crashes.
CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
    if (device < 0 || device >= int(std::size(contexts))) return CUDA_ERROR_INVALID_DEVICE;
    Context &c = contexts[device];
    std::lock_guard hold(c.lock);
    if (!c.retained) return violation(CUDA_ERROR_INVALID_CONTEXT, "a context was released more often than retained");
    if (count("contexts", -1) == 0) report();
    if (--c.retained > 0) return CUDA_SUCCESS;

    size_t leaks = c.memory.size() + c.pinned.size() + c.streams.size() + c.events.size() + c.modules.size();
    if (leaks > 0 && !c.crashed) violation(CUDA_SUCCESS, std::to_string(leaks) + " objects were leaked");
    count("allocated", -(long long)c.memory.bytes());
    for (auto &[handle, stream] : c.streams) stream->pending.clear();
    c.memory.clear(), c.pinned.clear(), c.streams.clear(), c.events.clear(), c.modules.clear();
    c.crashed = CUDA_SUCCESS;
    return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext handle) {
    auto *context = reinterpret_cast<Context *>(handle);
    if (context && context != &contexts[0] && context != &contexts[1]) return violation(CUDA_ERROR_INVALID_CONTEXT, "not a context");
    current = context;
    return CUDA_SUCCESS;
}

int emulator::index_of(const Context &context) { return int(&context - contexts); }
