// What the PTX instructions that the kernels compile to mean, after NVIDIA's PTX ISA manual.
// Only the rounded forms of floating-point arithmetic are here: ptxas may fuse the others.
#include <algorithm>
#include <functional>

#include "approximate.h"
#include "ptx.h"
#include "source.h"

namespace emulator {
namespace {

using u32 = uint32_t;
using u64 = uint64_t;
using s32 = int32_t;
using s64 = int64_t;

std::map<std::string, Operation> operations;

template <typename T> u64 widened(T value) {
    if constexpr (std::is_floating_point_v<T>) {
        return std::bit_cast<std::conditional_t<sizeof(T) == 4, u32, u64>>(value);
    } else {
        return u64(value);
    }
}

// Defines "opcode result, inputs...".
template <typename Result, typename... Inputs, typename Function> void define(const std::string &opcode, Function) {
    operations[opcode] = [](const Instruction &i, u64 *r) {
        [&]<size_t... I>(std::index_sequence<I...>) {
            r[i.operand[0]] = widened(Result(Function{}(low_end<Inputs>(r[i.operand[1 + I]])...)));
        }(std::index_sequence_for<Inputs...>{});
    };
}

constexpr auto same = [](auto x) { return x; };

template <bool Shared, size_t Bytes> char *checked(u64 address) {
    if (address % Bytes != 0) crash("a misaligned address");
    u64 offset = address - reinterpret_cast<uintptr_t>(position.shared);
    if (Shared != (offset < position.shared_bytes)) crash("an address outside its state space");
    return reinterpret_cast<char *>(address);
}

template <typename T, bool Shared, int N> void load(const Instruction &i, u64 *r) {
    const T *from = reinterpret_cast<T *>(checked<Shared, N * sizeof(T)>(r[i.operand[N]] + i.offset));
    for (int k = 0; k < N; k++) r[i.operand[k]] = widened(from[k]);
}

template <typename T, bool Shared, int N> void store(const Instruction &i, u64 *r) {
    T *to = reinterpret_cast<T *>(checked<Shared, N * sizeof(T)>(r[i.operand[0]] + i.offset));
    for (int k = 0; k < N; k++) to[k] = low_end<T>(r[i.operand[1 + k]]);
}

template <typename T, int N> void define_access(const std::string &type) {
    operations["ld.global" + type] = operations["ld.global.nc" + type] = load<T, false, N>;
    operations["st.global" + type] = store<T, false, N>;
    operations["ld.shared" + type] = load<T, true, N>;
    operations["st.shared" + type] = store<T, true, N>;
}

template <typename T> void define_any(const std::string &type) {
    define_access<T, 1>(type);
    define_access<T, 2>(".v2" + type);
    define_access<T, 4>(".v4" + type);
    define<T, T>("mov" + type, same);
    define<T, T>("ld.param" + type, same);
    define<T, T, T, u32>("selp" + type, [](T a, T b, u32 first) { return first & 1 ? a : b; });
    define<bool, T, T>("setp.eq" + type, std::equal_to{});
    define<bool, T, T>("setp.ne" + type, [](T a, T b) { return a < b || a > b; });
    define<bool, T, T>("setp.lt" + type, std::less{});
    define<bool, T, T>("setp.le" + type, std::less_equal{});
    define<bool, T, T>("setp.gt" + type, std::greater{});
    define<bool, T, T>("setp.ge" + type, std::greater_equal{});
}

template <typename T> void define_float(const std::string &type) {
    define_any<T>(type);
    define<T, T, T>("add.rn" + type, std::plus{});
    define<T, T, T>("sub.rn" + type, std::minus{});
    define<T, T, T>("mul.rn" + type, std::multiplies{});
    define<T, T, T>("div.rn" + type, std::divides{});
    define<T, T, T, T>("fma.rn" + type, [](T a, T b, T c) { return std::fma(a, b, c); });
    define<T, T>("sqrt.rn" + type, [](T a) { return std::sqrt(a); });
    define<T, T>("neg" + type, std::negate{});
    define<T, T>("abs" + type, [](T a) { return std::fabs(a); });
    // These are true if either side is NaN.
    define<bool, T, T>("setp.equ" + type, [](T a, T b) { return !(a < b || a > b); });
    define<bool, T, T>("setp.neu" + type, std::not_equal_to{});
    define<bool, T, T>("setp.ltu" + type, [](T a, T b) { return !(a >= b); });
    define<bool, T, T>("setp.leu" + type, [](T a, T b) { return !(a > b); });
    define<bool, T, T>("setp.gtu" + type, [](T a, T b) { return !(a <= b); });
    define<bool, T, T>("setp.geu" + type, [](T a, T b) { return !(a < b); });
}

template <typename T> void define_logic(const std::string &type) {
    define<T, T>("mov" + type, same);
    define<T, T, T>("and" + type, std::bit_and{});
    define<T, T, T>("or" + type, std::bit_or{});
    define<T, T, T>("xor" + type, std::bit_xor{});
    define<T, T>("not" + type, std::bit_not{});
}

template <typename T> void define_integer(const std::string &type) {
    using Wrapping = std::make_unsigned_t<T>;
    constexpr u32 bits = 8 * sizeof(T);
    define_any<T>(type);
    define_logic<T>(type);
    define<T, Wrapping, Wrapping>("add" + type, std::plus{});
    define<T, Wrapping, Wrapping>("sub" + type, std::minus{});
    define<T, Wrapping, Wrapping>("mul.lo" + type, std::multiplies{});
    define<T, Wrapping, Wrapping, Wrapping>("mad.lo" + type, [](auto a, auto b, auto c) { return a * b + c; });
    define<T, Wrapping>("neg" + type, std::negate{});
    define<T, T, T>("div" + type, std::divides{});
    define<T, T, T>("rem" + type, std::modulus{});
    define<T, T, T>("min" + type, [](T a, T b) { return std::min(a, b); });
    define<T, T, T>("max" + type, [](T a, T b) { return std::max(a, b); });
    define<T, Wrapping, u32>("shl" + type, [](Wrapping a, u32 n) { return n < bits ? a << n : 0; });
    define<T, T, u32>("shr" + type, [](T a, u32 n) { return n < bits ? a >> n : a >> (bits - 1) >> 1; });
    define<s64, T>("cvt.s64" + type, same);
    define<u64, T>("cvt.u64" + type, same);
    define<u32, T>("cvt.u32" + type, same);
    define<float, T>("cvt.rn.f32" + type, same);
    define<double, T>("cvt.rn.f64" + type, same);
}

bool define_all() {
    define_integer<s32>(".s32");
    define_integer<u32>(".u32");
    define_integer<u32>(".b32");
    define_integer<s64>(".s64");
    define_integer<u64>(".u64");
    define_integer<u64>(".b64");
    define_float<float>(".f32");
    define_float<double>(".f64");
    define_logic<u32>(".pred"); // only the lowest bit counts

    define<u64, u64>("cvta.to.global.u64", same);
    define<s64, s32, s32>("mul.wide.s32", [](s64 a, s64 b) { return a * b; });
    define<u64, u32, u32>("mul.wide.u32", [](u64 a, u64 b) { return a * b; });
    define<u32, u32, u32, u32>("bfe.u32", [](u64 a, u32 at, u32 n) { return a >> at & ((u64(1) << n) - 1); });
    define<double, float>("cvt.f64.f32", same);
    define<float, double>("cvt.rn.f32.f64", same);
    define<float, float>("cvt.rmi.f32.f32", [](float a) { return std::floor(a); });
    define<double, double>("cvt.rmi.f64.f64", [](double a) { return std::floor(a); });
    define<s32, s32, s32>("mul.hi.s32", [](s64 a, s64 b) { return a * b >> 32; });
    define<u32, u32, u32>("mul.hi.u32", [](u64 a, u64 b) { return a * b >> 32; });
    define<s32, double>("cvt.rzi.s32.f64", [](double a) { return a == a ? std::clamp(a, -0x1p31, 0x1p31 - 1) : 0; });
    define<float, float>("ex2.approx.ftz.f32", [](float a) { return fast_exp2(a); });
    define<float, float>("lg2.approx.ftz.f32", [](float a) { return fast_log2(a); });
    define<float, float>("rsqrt.approx.ftz.f32", [](float a) { return fast_rsqrt(a); });
    define<float, float>("rcp.approx.ftz.f32", [](float a) { return fast_reciprocal(a); });
    return true;
}

} // namespace

Operation find_operation(const std::string &opcode) {
    [[maybe_unused]] static const bool defined = define_all();
    auto found = operations.find(opcode);
    return found == operations.end() ? nullptr : found->second;
}

} // namespace emulator
