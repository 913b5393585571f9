// The names of ../builtins.cuh for the host, so that the .cu files compile into the stand-in as they are.
#pragma once

#include "approximate.h"
#include "source.h"

#define KERNEL_IN_BLOCKS(blocks, name, ...)                                              \
    static void name(__VA_ARGS__);                                                       \
    [[maybe_unused]] static const bool name##_known = emulator::add_source(#name, name); \
    static void name(__VA_ARGS__)
#define DEVICE inline
#define SHARED(Type, name) Type &name = *emulator::static_shared<Type>()
#define DYNAMIC_SHARED(name) char *name = emulator::position.shared
#define __syncthreads() emulator::barrier(__LINE__)
#define WORK(done_, room_) emulator::note_work(done_, room_)
#define REDONE(pairs) (emulator::tally.redone += (pairs))

namespace emulator {
template <typename Type> Type *static_shared() {
    if (sizeof(Type) != position.shared_bytes) crash("the source and the PTX declare different shared memory");
    return reinterpret_cast<Type *>(position.shared);
}
} // namespace emulator

template <typename T> T *in_global(Address address) { return reinterpret_cast<T *>(address); }

inline int thread_index() { return emulator::position.thread; }
inline int block_x() { return emulator::position.block_x; }
inline int block_y() { return emulator::position.block_y; }
inline int blocks_x() { return emulator::position.blocks_x; }

using emulator::fast_exp2, emulator::fast_log2, emulator::fast_reciprocal, emulator::fast_rsqrt;

inline float square_root(float x) { return std::sqrt(x); }
