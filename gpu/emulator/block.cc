#include "block.h"

#include <algorithm>
#include <csetjmp>
#include <csignal>
#include <cstring>
#include <memory>
#include <mutex>
#include <new>
#include <sys/mman.h>
#include <vector>

#ifndef __x86_64__
#error "the stand-in driver switches fibres in x86-64 assembly"
#endif

// Saves the callee-saved registers and the stack pointer in *from, and takes up those of to.
// swapcontext would make a system call on every switch, to save the signal mask.
extern "C" void switch_fibre(void **from, void *to);
asm(R"(
    .text
    .hidden switch_fibre
    .type switch_fibre, @function
switch_fibre:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
)");

namespace emulator {

constinit thread_local Position position = {};
constinit thread_local Tally tally = {};

namespace {

constexpr size_t page = 4096, guard_bytes = 16 * page, stack_bytes = 128 << 10;
constexpr unsigned char poison_byte = 0xff, canary = 0xa5;
constexpr int finished = -1;

struct Fibre {
    GuardedMemory stack{stack_bytes};
    void *saved = nullptr;
    int site = 0; // of the barrier where it waits
    long long room = 0;
};

// One for each host thread that runs kernels.
struct Multiprocessor {
    std::vector<std::unique_ptr<Fibre>> fibres;
    GuardedMemory shared{max_shared_bytes};
    const Launch *launch = nullptr;
    void *scheduler = nullptr;
    sigjmp_buf escape;
    const char *cause = nullptr;
};
constinit thread_local Multiprocessor *running;

[[noreturn]] void fibre_main() {
    running->launch->thread();
    barrier(finished);
    __builtin_unreachable();
}

void prepare(Fibre &fibre, unsigned index) {
    // The stacks are staggered, or their tops would all compete for one set of the cache.
    void **top = reinterpret_cast<void **>(fibre.stack.end() - 64 * (index % 64));
    top[-1] = nullptr;
    top[-2] = reinterpret_cast<void *>(fibre_main);
    fibre.saved = top - 8;
    fibre.room = 0;
}

void run_block(Multiprocessor &m) {
    unsigned threads = m.launch->threads;
    std::memset(position.shared, poison_byte, position.shared_bytes);
    for (unsigned i = 0; i < threads; i++) prepare(*m.fibres[i], i);
    do {
        for (unsigned i = 0; i < threads; i++) {
            position.thread = int(m.launch->reversed ? threads - 1 - i : i);
            switch_fibre(&m.scheduler, m.fibres[position.thread]->saved);
        }
        for (unsigned i = 1; i < threads; i++) {
            if (m.fibres[i]->site != m.fibres[0]->site) crash("the threads of a block did not all reach the same barrier");
        }
    } while (m.fibres[0]->site != finished);
    long long slowest = 0;
    for (unsigned i = 0; i < threads; i++) slowest = std::max(slowest, m.fibres[i]->room);
    tally.room += threads * slowest;
}

struct sigaction earlier[NSIG];

// A fault outside a kernel belongs to the Go runtime.
void on_fault(int signal, siginfo_t *info, void *context) {
    if (running) {
        crash(signal == SIGSEGV ? "an address outside the kernel's memory" : "a misaligned address, a bad index or a division by 0");
    }
    if (earlier[signal].sa_flags & SA_SIGINFO) {
        earlier[signal].sa_sigaction(signal, info, context);
    } else {
        sigaction(signal, &earlier[signal], nullptr);
    }
}

void catch_faults() {
    struct sigaction action = {};
    action.sa_sigaction = on_fault;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    sigfillset(&action.sa_mask);
    for (int signal : {SIGSEGV, SIGILL, SIGFPE}) sigaction(signal, &action, &earlier[signal]);
}

} // namespace

void barrier(int site) {
    Fibre &fibre = *running->fibres[position.thread];
    fibre.site = site;
    switch_fibre(&fibre.saved, running->scheduler);
}

void note_work(long long done, long long room) {
    tally.work += done;
    running->fibres[position.thread]->room += room;
}

void crash(const char *cause) {
    running->cause = cause;
    siglongjmp(running->escape, 1);
}

std::string run_blocks(const Launch &launch) {
    static std::once_flag once;
    std::call_once(once, catch_faults);
    thread_local auto mine = std::make_unique<Multiprocessor>();
    Multiprocessor &m = *mine;
    while (m.fibres.size() < launch.threads) m.fibres.push_back(std::make_unique<Fibre>());
    m.launch = &launch;
    tally = {};
    position = {0, 0, 0, int(launch.blocks_x), m.shared.end() - launch.shared_bytes, launch.shared_bytes, launch.exp2_gain};

    if (sigsetjmp(m.escape, 1)) {
        running = nullptr;
        return std::string(m.cause) + ", in block (" + std::to_string(position.block_x) + ", " +
               std::to_string(position.block_y) + "), thread " + std::to_string(position.thread);
    }
    running = &m;
    size_t blocks = size_t(launch.blocks_x) * launch.blocks_y;
    for (size_t i = 0; i < blocks; i++) {
        size_t block = launch.reversed ? blocks - 1 - i : i;
        position.block_x = int(block % launch.blocks_x);
        position.block_y = int(block / launch.blocks_x);
        run_block(m);
    }
    running = nullptr;
    return "";
}

GuardedMemory::GuardedMemory(size_t bytes) : bytes_(bytes), mapped_((bytes + page - 1) / page * page + 2 * guard_bytes) {
    void *mapping = mmap(nullptr, mapped_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mapping_ = static_cast<char *>(mapping);
    if (mapping == MAP_FAILED || mprotect(mapping_ + guard_bytes, mapped_ - 2 * guard_bytes, PROT_READ | PROT_WRITE)) {
        throw std::bad_alloc();
    }
    std::fill(mapping_ + guard_bytes, begin(), char(canary));
}

GuardedMemory::~GuardedMemory() { munmap(mapping_, mapped_); }

char *GuardedMemory::end() const { return mapping_ + mapped_ - guard_bytes; }

bool GuardedMemory::holds(uintptr_t address, size_t bytes) const {
    uintptr_t offset = address - reinterpret_cast<uintptr_t>(begin());
    return offset <= bytes_ && bytes <= bytes_ - offset;
}

void GuardedMemory::poison() { std::memset(begin(), poison_byte, bytes_); }

void GuardedMemory::seal(bool sealed) {
    if (mprotect(mapping_ + guard_bytes, mapped_ - 2 * guard_bytes, sealed ? PROT_NONE : PROT_READ | PROT_WRITE)) throw std::bad_alloc();
}

bool GuardedMemory::written_before_start() const {
    return std::any_of(mapping_ + guard_bytes, begin(), [](char byte) { return byte != char(canary); });
}

} // namespace emulator
