// Allocations, and the copies and fills that streams make.
#include <algorithm>
#include <set>

#include "driver.h"

using namespace emulator;

bool Allocations::hold(uintptr_t address, size_t bytes) const {
    auto after = upper_bound(address);
    return after != begin() && std::prev(after)->second->holds(address, bytes);
}

size_t Allocations::bytes() const {
    size_t total = 0;
    for (const auto &[address, memory] : *this) total += memory->size();
    return total;
}

void Allocations::open_for(const std::vector<uint64_t> &addresses, const std::function<void()> &work) {
    std::set<GuardedMemory *> opened;
    for (uint64_t address : addresses) {
        if (hold(address, 1)) opened.insert(std::prev(upper_bound(address))->second.get());
    }
    for (GuardedMemory *memory : opened) memory->seal(false);
    work();
    for (GuardedMemory *memory : opened) memory->seal(true);
}

namespace {

uintptr_t number(const void *pointer) { return reinterpret_cast<uintptr_t>(pointer); }

GuardedMemory &allocate(Allocations &allocations, size_t bytes) {
    auto memory = std::make_unique<GuardedMemory>(bytes);
    auto &place = allocations[number(memory->begin())];
    return *(place = std::move(memory));
}

// The reference says that freeing "may" wait for the device, so here it does not.
CUresult release(Context &c, Allocations &allocations, uintptr_t address) {
    auto found = allocations.find(address);
    if (found == allocations.end()) return violation(CUDA_ERROR_INVALID_VALUE, "freeing what this context did not allocate");
    if (c.busy() && c.retained == 1) return violation(CUDA_ERROR_INVALID_VALUE, "freeing memory while work is queued");
    found->second->seal(false);
    if (found->second->written_before_start()) violation(CUDA_SUCCESS, "a write before the start of an allocation");
    allocations.erase(found);
    return CUDA_SUCCESS;
}

CUresult check_copy(Context &c, CUdeviceptr device, const void *host, size_t bytes) {
    if (!c.memory.hold(device, bytes)) return violation(CUDA_ERROR_INVALID_VALUE, "a copy outside this device's memory");
    if (!c.pinned.hold(number(host), bytes)) return violation(CUDA_ERROR_INVALID_VALUE, "an asynchronous copy outside pinned memory");
    return CUDA_SUCCESS;
}

} // namespace

CUresult cuMemGetInfo(size_t *available, size_t *total) {
    return in_context(__func__, Kind::ordinary, [&](Context &c) {
        *total = value_of("memory");
        *available = *total - std::min(*total, c.memory.bytes());
        return CUDA_SUCCESS;
    });
}

// A real allocation is aligned to 256 bytes. This one ends at its guard page, and so is aligned
// only as far as its size is.
CUresult cuMemAlloc(CUdeviceptr *address, size_t bytes) {
    return in_context(__func__, Kind::ordinary, [&](Context &c) {
        if (bytes == 0) return violation(CUDA_ERROR_INVALID_VALUE, "an allocation of 0 bytes");
        if ((long long)(c.memory.bytes() + bytes) > value_of("memory") - value_of("hoarded")) return CUDA_ERROR_OUT_OF_MEMORY;
        GuardedMemory &memory = allocate(c.memory, bytes);
        memory.poison();
        memory.seal(true);
        *address = number(memory.begin());
        count("allocated", bytes);
        return CUDA_SUCCESS;
    });
}

CUresult cuMemFree(CUdeviceptr address) {
    return in_context(__func__, Kind::releasing, [&](Context &c) {
        long long before = c.memory.bytes();
        CUresult result = release(c, c.memory, address);
        count("allocated", c.memory.bytes() - before);
        return result;
    });
}

CUresult cuMemHostAlloc(void **memory, size_t bytes, unsigned flags) {
    return in_context(__func__, Kind::ordinary, [&](Context &c) {
        if (bytes == 0 || flags != 0) return violation(CUDA_ERROR_INVALID_VALUE, "pinned memory of 0 bytes, or with flags");
        *memory = allocate(c.pinned, bytes).begin();
        return CUDA_SUCCESS;
    });
}

CUresult cuMemFreeHost(void *memory) {
    return in_context(__func__, Kind::releasing, [&](Context &c) { return release(c, c.pinned, number(memory)); });
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void *from, size_t bytes, CUstream handle) {
    return in_stream(__func__, handle, [&](Context &c, Stream &stream) {
        if (CUresult result = check_copy(c, to, from, bytes)) return result;
        count("uploaded", bytes);
        stream.queue([=, &c, &stream] {
            for (const auto &[key, other] : c.streams) {
                if (other.get() != &stream && other->last_kernel > other->started) count("overlapped");
            }
            c.memory.open_for({to}, [&] { std::memcpy(reinterpret_cast<void *>(to), from, bytes); });
        });
        return CUDA_SUCCESS;
    });
}

CUresult cuMemcpyDtoHAsync(void *to, CUdeviceptr from, size_t bytes, CUstream handle) {
    return in_stream(__func__, handle, [&](Context &c, Stream &stream) {
        if (CUresult result = check_copy(c, from, to, bytes)) return result;
        count("downloads"), count("downloaded", bytes);
        stream.queue([=, &c] { c.memory.open_for({from}, [&] { std::memcpy(to, reinterpret_cast<void *>(from), bytes); }); });
        return CUDA_SUCCESS;
    });
}

CUresult cuMemsetD32Async(CUdeviceptr to, unsigned word, size_t words, CUstream handle) {
    return in_stream(__func__, handle, [&](Context &c, Stream &stream) {
        if (to % 4 != 0 || !c.memory.hold(to, 4 * words)) {
            return violation(CUDA_ERROR_INVALID_VALUE, "a fill that is misaligned, or outside this device's memory");
        }
        stream.queue([=, &c] { c.memory.open_for({to}, [&] { std::fill_n(reinterpret_cast<unsigned *>(to), words, word); }); });
        return CUDA_SUCCESS;
    });
}
