// The few CUDA builtins that the kernels use, so that they compile with no toolkit.
// emulator/builtins.h gives the same names for the host.
#pragma once

#include "layout.h"

#ifdef __CUDA__

// ptxas leaves registers for so many blocks on a multiprocessor: 128 a thread for 4, 168 for 3.
#define KERNEL_IN_BLOCKS(blocks, name, ...) \
    extern "C" __attribute__((global, launch_bounds(BLOCK_THREADS, blocks))) void name(__VA_ARGS__)
#define DEVICE __attribute__((device, always_inline)) inline
#define SHARED(Type, name) __attribute__((shared)) Type name
#define DYNAMIC_SHARED(name) extern __attribute__((shared, aligned(16))) char name[]
// For the stand-in's counts: the thread did so much work, in the time that it could have done room.
#define WORK(done, room)
#define REDONE(pairs)

template <typename T> DEVICE T *in_global(Address address) { return (T *)(__attribute__((address_space(1))) T *)address; }

DEVICE int thread_index() { return __nvvm_read_ptx_sreg_tid_x(); }
DEVICE int block_x() { return __nvvm_read_ptx_sreg_ctaid_x(); }
DEVICE int block_y() { return __nvvm_read_ptx_sreg_ctaid_y(); }
DEVICE int blocks_x() { return __nvvm_read_ptx_sreg_nctaid_x(); }

// One instruction each, good to about two units in the last place. Subnormal numbers count as 0.
DEVICE float fast_exp2(float x) { return __nvvm_ex2_approx_ftz_f(x); }
DEVICE float fast_log2(float x) { return __nvvm_lg2_approx_ftz_f(x); }
DEVICE float fast_rsqrt(float x) { return __nvvm_rsqrt_approx_ftz_f(x); }
DEVICE float fast_reciprocal(float x) { return __nvvm_rcp_approx_ftz_f(x); }

DEVICE float square_root(float x) { return __nvvm_sqrt_rn_f(x); }

#else
#include "emulator/builtins.h"
#endif

#define KERNEL(name, ...) KERNEL_IN_BLOCKS(4, name, __VA_ARGS__)

// The compilers are told not to fuse on their own, so every rounding is the one written here.
DEVICE float fused(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
DEVICE double fused(double a, double b, double c) { return __builtin_fma(a, b, c); }

// fast_rsqrt with one Newton step.
DEVICE float fine_rsqrt(float x) {
    float rough = fast_rsqrt(x);
    return fused(0.5f * rough, fused(-x * rough, rough, 1.0f), rough);
}

template <typename T> DEVICE T lesser(T a, T b) { return b < a ? b : a; }

constexpr float infinity = __builtin_huge_valf();
