// The kernels as compiled for the host from their .cu files.
#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "../layout.h"

namespace emulator {

struct Source {
    std::vector<std::string> parameters; // their PTX types
    std::function<void(const uint64_t *arguments)> run;
    bool takes_pupils; // its first parameter: one for each row of blocks
};

inline std::map<std::string, Source> &sources() {
    static std::map<std::string, Source> all;
    return all;
}

// The T in the low end of a register or an argument.
template <typename T> T low_end(uint64_t bits) {
    T value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

template <typename T> const char *ptx_type() {
    static_assert(std::is_pointer_v<T> || sizeof(T) == 4, "cu copies no argument wider than 8 bytes");
    return std::is_pointer_v<T> ? ".u64" : std::is_floating_point_v<T> ? ".f32" : ".u32";
}

template <typename... T, size_t... I> void call(void (*kernel)(T...), const uint64_t *arguments, std::index_sequence<I...>) {
    kernel(low_end<T>(arguments[I])...);
}

template <typename... T> bool add_source(const char *name, void (*kernel)(T...)) {
    auto run = [kernel](const uint64_t *arguments) { call(kernel, arguments, std::index_sequence_for<T...>{}); };
    return sources().emplace(name, Source{{ptx_type<T>()...}, run, (std::is_same_v<T, const Pupil *> || ...)}).second;
}

} // namespace emulator
