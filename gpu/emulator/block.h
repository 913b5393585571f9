// Runs the blocks of a launch, one after another, with a fibre for each CUDA thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>

namespace emulator {

constexpr size_t max_shared_bytes = 48 << 10;

struct Launch {
    unsigned blocks_x, blocks_y, threads;
    size_t shared_bytes;
    // Blocks, and the threads between two barriers, run last to first. A missing barrier shows in
    // only one of the two orders.
    bool reversed;
    float exp2_gain; // 1, unless a test wants a card that computes wrongly
    std::function<void()> thread;
};

// Returns what went wrong, or nothing.
std::string run_blocks(const Launch &launch);

// What the running CUDA thread sees.
struct Position {
    int thread, block_x, block_y, blocks_x;
    char *shared; // poisoned, and followed by a guard page
    size_t shared_bytes;
    float exp2_gain;
};
extern constinit thread_local Position position;

// What the sources report of the running launch. The PTX reports nothing.
struct Tally {
    long long work;   // that threads did
    long long room;   // that they could have done while their blocks' slowest threads ran
    long long redone; // pairs that were summed again
};
extern constinit thread_local Tally tally;

void note_work(long long done, long long room);

// Waits for the block's other threads, which must all come to the same site.
void barrier(int site);

// Ends the launch from within a kernel.
[[noreturn]] void crash(const char *cause);

// Memory that ends at a page that cannot be touched, and starts within a page of another.
class GuardedMemory {
  public:
    explicit GuardedMemory(size_t bytes);
    GuardedMemory(const GuardedMemory &) = delete;
    ~GuardedMemory();

    char *begin() const { return end() - bytes_; }
    char *end() const;
    size_t size() const { return bytes_; }
    bool holds(uintptr_t address, size_t bytes) const;
    void poison();                    // as NaN, or as −1
    void seal(bool sealed);           // makes all of it untouchable, or undoes that
    bool written_before_start() const;

  private:
    size_t bytes_, mapped_;
    char *mapping_;
};

} // namespace emulator
