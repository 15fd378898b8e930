#pragma once

#include "window_collector.h"
#include "window_planner.h"

#include <any>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::robustdoa
{

struct estimation_job {
    planned_window where;
    channel_pointers channels{};
    std::vector<sample> storage; //!< holds the samples, if nothing else does
    std::any report;             //!< of the worker's own type
};

//! What one thread does with windows of one tuning and rate.
class window_worker
{
public:
    virtual ~window_worker() = default;
    virtual void run(estimation_job& job) = 0;
};

//! Makes a worker for windows like the one given. Any thread may call it.
using worker_factory = std::function<std::unique_ptr<window_worker>(const planned_window&)>;

/*!
 * \brief Estimates several windows at once, and gives them back in the order they came.
 *
 * One thread calls all the methods. A pool of one thread starts none, and works within submit().
 */
class estimator_pool
{
public:
    //! \p on_done is called from a worker's thread when results should be fetched.
    estimator_pool(worker_factory factory,
                   int threads,
                   std::size_t most_jobs,
                   std::function<void()> on_done);

    //! Waits for the jobs that have begun, and drops the rest.
    ~estimator_pool();

    bool empty() const { return d_submitted == d_released; }
    bool full() const { return d_submitted - d_released == d_slots.size(); }

    //! The job for the next submit(), to be filled in. The pool must not be full.
    estimation_job& vacant() { return slot_of(d_submitted).job; }
    void submit();

    //! The place of the oldest job. The pool must not be empty.
    const planned_window& oldest_window() { return slot_of(d_released).job.where; }
    bool oldest_is_done();

    //! Waits for the oldest job and removes it. It is valid until the next submit().
    const estimation_job& take_oldest();

private:
    class worker;

    struct slot {
        estimation_job job;
        std::exception_ptr failure;
        bool done = false;
    };

    slot& slot_of(std::uint64_t number) { return d_slots[number % d_slots.size()]; }
    void serve();
    void join();

    const worker_factory d_factory;
    const std::function<void()> d_on_done;
    std::vector<slot> d_slots;
    std::unique_ptr<worker> d_own_worker;
    std::uint64_t d_released = 0;

    std::mutex d_mutex; //!< guards what follows, and each slot's `done`
    std::condition_variable d_job_submitted;
    std::condition_variable d_job_done;
    std::uint64_t d_submitted = 0;
    std::uint64_t d_started = 0;
    bool d_closing = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::robustdoa
