// Streams and events.
#include <algorithm>

#include "driver.h"

using namespace emulator;

void Stream::queue(std::function<void()> work) {
    pending.push_back(std::move(work));
    queued++;
}

void Stream::run_until(uint64_t mark) {
    while (started < mark) {
        auto work = std::move(pending.front());
        pending.pop_front();
        started++;
        work();
    }
}

void Event::wait() const {
    if (stream) stream->run_until(mark);
}

bool Context::busy() const {
    return std::any_of(streams.begin(), streams.end(), [](const auto &s) { return !s.second->pending.empty(); });
}

namespace {

CUresult unknown(const char *call) {
    return violation(CUDA_ERROR_INVALID_HANDLE, std::string(call) + " with a stream or event that is not of this context");
}

} // namespace

CUresult emulator::in_stream(const char *name, CUstream handle, const std::function<CUresult(Context &, Stream &)> &body) {
    return in_context(name, Kind::ordinary, [&](Context &c) {
        auto stream = c.streams.get(handle);
        return stream ? body(c, *stream) : unknown(name);
    });
}

CUresult cuStreamCreate(CUstream *handle, unsigned flags) {
    return in_context(__func__, Kind::ordinary, [&](Context &c) {
        if (flags > CU_STREAM_NON_BLOCKING) return violation(CUDA_ERROR_INVALID_VALUE, "unknown stream flags");
        *handle = c.streams.add<CUstream>(std::make_shared<Stream>());
        return CUDA_SUCCESS;
    });
}

CUresult cuStreamSynchronize(CUstream handle) {
    return in_context(__func__, Kind::waiting, [&](Context &c) {
        auto stream = c.streams.get(handle);
        if (!stream) return unknown("cuStreamSynchronize");
        count("spins");
        stream->run_until(stream->queued);
        return CUDA_SUCCESS;
    });
}

CUresult cuStreamDestroy(CUstream handle) {
    return in_context(__func__, Kind::releasing, [&](Context &c) {
        auto stream = c.streams.get(handle);
        if (!stream) return unknown("cuStreamDestroy");
        stream->run_until(stream->queued);
        c.streams.erase(handle);
        return CUDA_SUCCESS;
    });
}

// The wait is for what the event holds now, whatever is recorded in it later.
CUresult cuStreamWaitEvent(CUstream handle, CUevent event_handle, unsigned flags) {
    return in_stream(__func__, handle, [&](Context &c, Stream &stream) {
        auto event = c.events.get(event_handle);
        if (!event) return unknown("cuStreamWaitEvent");
        if (flags != 0) return violation(CUDA_ERROR_INVALID_VALUE, "wait flags outside a capture");
        stream.queue([captured = *event] { captured.wait(); });
        return CUDA_SUCCESS;
    });
}

CUresult cuEventCreate(CUevent *handle, unsigned flags) {
    return in_context(__func__, Kind::ordinary, [&](Context &c) {
        if (flags > (CU_EVENT_BLOCKING_SYNC | CU_EVENT_DISABLE_TIMING)) return violation(CUDA_ERROR_INVALID_VALUE, "unknown event flags");
        *handle = c.events.add<CUevent>(std::make_shared<Event>(Event{nullptr, 0, (flags & CU_EVENT_BLOCKING_SYNC) != 0}));
        return CUDA_SUCCESS;
    });
}

CUresult cuEventRecord(CUevent event_handle, CUstream handle) {
    return in_stream(__func__, handle, [&](Context &c, Stream &stream) {
        auto event = c.events.get(event_handle);
        if (!event) return unknown("cuEventRecord");
        *event = {c.streams.get(handle), stream.queued, event->blocking};
        return CUDA_SUCCESS;
    });
}

CUresult cuEventSynchronize(CUevent handle) {
    return in_context(__func__, Kind::waiting, [&](Context &c) {
        auto event = c.events.get(handle);
        if (!event) return unknown("cuEventSynchronize");
        if (!event->blocking) count("spins");
        event->wait();
        return CUDA_SUCCESS;
    });
}

CUresult cuEventDestroy(CUevent handle) {
    return in_context(__func__, Kind::releasing,
                      [&](Context &c) { return c.events.erase(handle) ? CUDA_SUCCESS : unknown("cuEventDestroy"); });
}
