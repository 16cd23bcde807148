// Counts work, and stops it at a limit or on Ctrl-C.
#pragma once
#include <nanobind/nanobind.h>

#include <atomic>
#include <chrono>
#include <cmath>
#include <exception>

#include "bits.h"

namespace KERNEL {
namespace nb = nanobind;

struct Stopped : std::exception {
    const char* what() const noexcept override { return "a limit stopped the work"; }
};

// A unit of work is one step of an inner loop. The same input always takes the same work.
class Meter {
public:
    uint64_t work = 0;
    // Shared with copies, and the one thing that another thread may touch.
    std::shared_ptr<std::atomic<bool>> cancelled = std::make_shared<std::atomic<bool>>(false);

    void limit_time(double seconds) { deadline = now() + seconds; next_poll = 0; }
    void limit_work(uint64_t total) { work_limit = total; next_poll = 0; }

    uint64_t after(uint64_t more) const { return work + std::min(more, UINT64_MAX - work); }

    void spend(uint64_t amount) {
        work += amount;
        if (work >= next_poll) poll();
    }

    void poll() {
        double time = now();
        if (work >= work_limit || time >= deadline || *cancelled) throw Stopped();
        next_poll = std::min(work + 30000, work_limit);
        if (time < next_signal_check) return;
        next_signal_check = time + 0.02;
        nb::gil_scoped_acquire gil;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
    }

private:
    static double now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }

    uint64_t work_limit = UINT64_MAX, next_poll = 0;
    double deadline = INFINITY, next_signal_check = 0;
};

}  // namespace KERNEL
