// Modules and launches.
#include <cstdio>
#include <exception>

#include "driver.h"

using namespace emulator;

namespace {

// Tests open devices hundreds of times, and each text is read once.
const Program &program_of(const char *text) {
    static std::mutex lock;
    static std::map<std::string, Program, std::less<>> programs;
    std::lock_guard hold(lock);
    auto found = programs.find(std::string_view(text));
    return found != programs.end() ? found->second : programs.emplace(text, parse_ptx(text)).first->second;
}

CUresult load(Context &c, const Program &program, CUmodule *handle) {
    constexpr int cuda_11_ptx = 70; // the newest that the oldest supported driver compiles
    if (program.version > cuda_11_ptx) return CUDA_ERROR_UNSUPPORTED_PTX_VERSION;
    if (program.target > value_of("capability")) return CUDA_ERROR_NO_BINARY_FOR_GPU;
    auto module = std::make_shared<Module>();
    for (const auto &[name, entry] : program.entries) {
        auto source = sources().find(name);
        if (source == sources().end() || source->second.parameters != entry.parameters) {
            return violation(CUDA_ERROR_INVALID_PTX, "the PTX and the source give " + name + " different parameters");
        }
        module->functions[name] = {name, &entry, &source->second};
    }
    *handle = c.modules.add<CUmodule>(module);
    return CUDA_SUCCESS;
}

const Function *find_function(const Context &c, CUfunction handle) {
    for (const auto &[key, module] : c.modules) {
        for (const auto &[name, function] : module->functions) {
            if (&function == reinterpret_cast<Function *>(handle)) return &function;
        }
    }
    return nullptr;
}

// Every 64-bit parameter of these kernels is an address. One that is not on this device also
// betrays a launch with too few arguments, or with them out of order.
bool copy_arguments(const Context &c, const Entry &entry, void **given, std::vector<uint64_t> &arguments) {
    for (size_t i = 0; i < entry.parameters.size(); i++) {
        bool address = entry.parameters[i] == ".u64";
        uint64_t value = 0;
        std::memcpy(&value, given[i], address ? 8 : 4);
        if (address && value != 0 && !c.memory.hold(value, 1)) return false;
        arguments.push_back(value);
    }
    return true;
}

// The addresses that a launch was given, itself or through its pupils.
std::vector<uint64_t> reach_of(Context &c, const Function &f, const Launch &launch, std::vector<uint64_t> addresses) {
    if (!f.source->takes_pupils || !c.memory.hold(addresses[0], launch.blocks_y * sizeof(Pupil))) return addresses;
    const auto *pupils = reinterpret_cast<const Pupil *>(addresses[0]);
    c.memory.open_for({addresses[0]}, [&] {
        for (const Pupil *p = pupils; p < pupils + launch.blocks_y; p++) {
            addresses.insert(addresses.end(), {p->net, p->steps, p->records, p->state, p->transposed, p->mirror, p->gradients, p->losses});
        }
    });
    return addresses;
}

void run(Context &c, const Function &f, Launch launch, const std::vector<uint64_t> &arguments) {
    if (c.crashed) return;
    if (long long n = count("launches"); n == value_of("announce")) std::fprintf(stderr, "launch %lld is %s\n", n, f.name.c_str());
    if (index_of(c) == 1) count("launches_on_1");
    if (value_of("ptx")) {
        launch.thread = [&] { f.entry->interpret(arguments.data()); };
    } else {
        launch.thread = [&] { f.source->run(arguments.data()); };
    }
    std::string cause;
    c.memory.open_for(reach_of(c, f, launch, arguments), [&] { cause = run_blocks(launch); });
    count("work", tally.work), count("room", tally.room), count("redone", tally.redone);
    count_kernel(f.name, tally);
    if (!cause.empty()) c.crashed = violation(CUDA_ERROR_ILLEGAL_ADDRESS, f.name + ": " + cause);
}

} // namespace

CUresult cuModuleLoadData(CUmodule *handle, const void *image) {
    return in_context(__func__, Kind::ordinary, [&](Context &c) {
        if (value_of("bad_ptx")) return CUDA_ERROR_INVALID_PTX;
        try {
            return load(c, program_of(static_cast<const char *>(image)), handle);
        } catch (const std::exception &e) {
            return violation(CUDA_ERROR_INVALID_PTX, std::string("reading the PTX: ") + e.what());
        }
    });
}

// The back end asks for the compiler's log only after a failure.
CUresult cuModuleLoadDataEx(CUmodule *handle, const void *image, unsigned options, CUjit_option *names, void **values) {
    if (options != 2 || names[0] != CU_JIT_ERROR_LOG_BUFFER || names[1] != CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES) {
        return violation(CUDA_ERROR_INVALID_VALUE, "options that the stand-in does not have");
    }
    CUresult result = cuModuleLoadData(handle, image);
    if (result == CUDA_ERROR_INVALID_PTX) {
        std::snprintf(static_cast<char *>(values[0]), reinterpret_cast<size_t>(values[1]), "ptxas fatal : the stand-in's log\n");
    }
    return result;
}

CUresult cuModuleGetFunction(CUfunction *handle, CUmodule module_handle, const char *name) {
    return in_context(__func__, Kind::ordinary, [&](Context &c) {
        auto module = c.modules.get(module_handle);
        if (!module) return violation(CUDA_ERROR_INVALID_HANDLE, "a module that is not of this context");
        if (!module->functions.contains(name)) return CUDA_ERROR_NOT_FOUND;
        *handle = reinterpret_cast<CUfunction>(&module->functions[name]);
        return CUDA_SUCCESS;
    });
}

CUresult cuModuleUnload(CUmodule handle) {
    return in_context(__func__, Kind::releasing, [&](Context &c) {
        return c.modules.erase(handle) ? CUDA_SUCCESS : violation(CUDA_ERROR_INVALID_HANDLE, "a module that is not of this context");
    });
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks_x, unsigned blocks_y, unsigned blocks_z, unsigned threads,
                        unsigned threads_y, unsigned threads_z, unsigned dynamic_bytes, CUstream handle, void **given,
                        void **extra) {
    return in_stream(__func__, handle, [&](Context &c, Stream &stream) {
        const Function *f = find_function(c, function);
        if (!f) return violation(CUDA_ERROR_INVALID_HANDLE, "a kernel that is not of this context");
        auto refuse = [&](const char *why) { return violation(CUDA_ERROR_INVALID_VALUE, f->name + ": " + why); };
        size_t shared_bytes = f->entry->shared_bytes + dynamic_bytes;
        std::vector<uint64_t> arguments;

        if (blocks_x < 1 || blocks_x > 0x7fffffff || blocks_y < 1 || blocks_y > 65535) return refuse("a grid out of bounds");
        if (threads < 1 || threads > f->entry->max_threads) return refuse("a block out of bounds");
        if (blocks_z != 1 || threads_y != 1 || threads_z != 1 || extra) return refuse("a launch of a kind that the stand-in lacks");
        if (shared_bytes > max_shared_bytes) return refuse("more than 48 KiB of shared memory");
        if (!given || !copy_arguments(c, *f->entry, given, arguments)) return refuse("an address that is not on this device");

        Launch launch = {blocks_x, blocks_y, threads, shared_bytes, value_of("reversed") != 0,
                         1 + 1e-6f * float(value_of("exp2_ppm")), nullptr};
        stream.queue([&c, kernel = *f, launch, arguments] { run(c, kernel, launch, arguments); });
        stream.last_kernel = stream.queued;
        return CUDA_SUCCESS;
    });
}
