// A stand-in for libcuda.so.1, for tests only. It follows NVIDIA's driver API reference, and where
// that leaves a choice it takes the one that is hardest on the caller. What the reference calls
// undefined, or the back end must never do, is a violation: it is printed, counted and refused.
#pragma once

#pragma GCC visibility push(default)
#include <cuda.h>
#pragma GCC visibility pop

#include <deque>
#include <memory>
#include <mutex>

#include "block.h"
#include "ptx.h"
#include "source.h"

namespace emulator {

// The settings and counters that control.cc lists.
long long value_of(const char *name);
long long count(const char *name, long long more = 1); // returns the new value
void count_kernel(const std::string &name, const Tally &launch);
void report(); // prints the counters, if the setting "report" asks for that

CUresult violation(CUresult result, const std::string &what);

// Nothing in a stream runs until the host waits for it, so a missing wait reads stale data.
struct Stream {
    std::deque<std::function<void()>> pending;
    uint64_t queued = 0, started = 0, last_kernel = 0;

    void queue(std::function<void()> work);
    void run_until(uint64_t mark);
};

struct Event {
    std::shared_ptr<Stream> stream; // null until it is recorded
    uint64_t mark = 0;
    bool blocking = false; // the host sleeps while it waits

    void wait() const;
};

struct Function {
    std::string name;
    const Entry *entry;
    const Source *source;
};

struct Module {
    std::map<std::string, Function> functions;
};

// Objects by their handles, which are their addresses.
template <typename T> struct Handles : std::map<const void *, std::shared_ptr<T>> {
    template <typename Handle> Handle add(std::shared_ptr<T> object) {
        (*this)[object.get()] = object;
        return reinterpret_cast<Handle>(object.get());
    }
    std::shared_ptr<T> get(const void *handle) const {
        auto found = this->find(handle);
        return found == this->end() ? nullptr : found->second;
    }
};

struct Allocations : std::map<uintptr_t, std::unique_ptr<GuardedMemory>> {
    bool hold(uintptr_t address, size_t bytes) const;
    size_t bytes() const;

    // Device memory is sealed against the host. It is opened for work that was given an address in it.
    void open_for(const std::vector<uint64_t> &addresses, const std::function<void()> &work);
};

// A device's primary context.
struct Context {
    std::mutex lock;
    int retained = 0;
    CUresult crashed = CUDA_SUCCESS; // once a kernel has crashed, every call returns this
    Allocations memory, pinned;
    Handles<Stream> streams;
    Handles<Event> events;
    Handles<Module> modules;

    bool busy() const;
};

int index_of(const Context &context);

enum class Kind {
    ordinary,
    waiting,   // a failure that a test injects here is a crash
    releasing, // a test injects no failure here
};

// Runs a call in the calling thread's context, after the checks that all calls share.
CUresult in_context(const char *name, Kind kind, const std::function<CUresult(Context &)> &body);

// The same for a call that queues work. The default stream is a violation.
CUresult in_stream(const char *name, CUstream handle, const std::function<CUresult(Context &, Stream &)> &body);

} // namespace emulator
