// What tests can set and read: through the two exported functions, or in a new process through
// GEOKERN_EMULATOR, as in "devices=1,reversed=1".
#include <cstdio>
#include <cstdlib>
#include <sstream>

#include "driver.h"

namespace emulator {
namespace {

std::mutex lock;

std::map<std::string, long long> values = {
    // Settings.
    {"devices", 2},
    {"memory", 4LL << 30}, // bytes on each device
    {"hoarded", 0},        // bytes that cuMemGetInfo calls free and cuMemAlloc does not give
    {"version", 12090},    // of the driver
    {"capability", 75},
    {"multiprocessors", 1}, // of the first device; the second has one more
    {"kilohertz", 50000},
    {"bad_ptx", 0},     // no PTX compiles
    {"report", 0},      // print the counters when the last context is released
    {"init_result", 0}, // what cuInit returns
    {"reversed", 0},    // see Launch
    {"ptx", 0},         // interpret the PTX, instead of running the source
    {"exp2_ppm", 0},    // an error in the exponential
    {"announce", 0},    // the value of "launches" at which a line is printed, for another process to wait for
    {"fail_at", 0},     // the value of "calls" at which a call fails
    {"fail_with", CUDA_ERROR_UNKNOWN},
    // Counters.
    {"calls", 0}, // but those that free
    {"frees", 0},
    {"spins", 0},       // waits in which a real driver would keep a core busy
    {"nanoseconds", 0}, // of processor time in the stand-in, kernels included
    {"work", 0},        // see Tally
    {"room", 0},
    {"redone", 0},
    {"launches", 0},
    {"launches_on_1", 0},
    {"uploaded", 0}, // bytes
    {"downloaded", 0},
    {"downloads", 0},
    {"overlapped", 0}, // uploads made while a kernel in another stream was unfinished
    {"allocated", 0},  // bytes on the devices now
    {"contexts", 0},   // retained now
    {"violations", 0},
};

std::map<std::string, std::pair<long long, Tally>> kernels; // their launches, and the total of those

long long &find(const std::string &name) {
    auto found = values.find(name);
    if (found == values.end()) {
        std::fprintf(stderr, "stand-in driver: there is no setting or counter \"%s\"\n", name.c_str());
        std::abort();
    }
    return found->second;
}

[[maybe_unused]] const bool environment_read = [] {
    const char *text = std::getenv("GEOKERN_EMULATOR");
    std::istringstream list(text ? text : "");
    for (std::string name, value; std::getline(list, name, '=') && std::getline(list, value, ',');) {
        find(name) = std::stoll(value);
    }
    return true;
}();

} // namespace

long long count(const char *name, long long more) {
    std::lock_guard hold(lock);
    return find(name) += more;
}

long long value_of(const char *name) { return count(name, 0); }

void count_kernel(const std::string &name, const Tally &launch) {
    std::lock_guard hold(lock);
    auto &[launches, total] = kernels[name];
    launches++;
    total = {total.work + launch.work, total.room + launch.room, total.redone + launch.redone};
}

void report() {
    std::lock_guard hold(lock);
    if (!find("report")) return;
    for (const auto &[name, value] : values) std::fprintf(stderr, "counted %s %lld\n", name.c_str(), value);
    for (const auto &[name, k] : kernels) {
        std::fprintf(stderr, "launched %s %lld %lld %lld %lld\n", name.c_str(), k.first, k.second.work, k.second.room, k.second.redone);
    }
}

CUresult violation(CUresult result, const std::string &what) {
    count("violations");
    std::fprintf(stderr, "stand-in driver: %s\n", what.c_str());
    return result;
}

} // namespace emulator

#pragma GCC visibility push(default)
extern "C" long long geokern_emulator_get(const char *name) { return emulator::value_of(name); }

extern "C" void geokern_emulator_set(const char *name, long long value) {
    std::lock_guard hold(emulator::lock);
    emulator::find(name) = value;
}
#pragma GCC visibility pop
