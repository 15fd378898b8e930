#include "estimator_pool.h"

namespace gr::robustdoa
{

//! One thread's window_worker, rebuilt whenever a window comes with other settings.
class estimator_pool::worker
{
public:
    explicit worker(const worker_factory& factory) : d_factory(factory) {}

    std::exception_ptr run(estimation_job& job) noexcept
    {
        try {
            if (!d_tuned || d_for.tuning != job.where.tuning ||
                d_for.rate_hz != job.where.rate_hz) {
                d_tuned.reset(); // two workers' work space need not exist at once
                d_for = job.where;
                d_tuned = d_factory(d_for);
            }
            d_tuned->run(job);
            return nullptr;
        } catch (...) {
            return std::current_exception();
        }
    }

private:
    const worker_factory& d_factory;
    planned_window d_for;
    std::unique_ptr<window_worker> d_tuned;
};

estimator_pool::estimator_pool(worker_factory factory,
                               int threads,
                               std::size_t most_jobs,
                               std::function<void()> on_done)
    : d_factory(std::move(factory)), d_on_done(std::move(on_done)), d_slots(most_jobs)
{
    if (threads == 1) {
        d_own_worker = std::make_unique<worker>(d_factory);
        return;
    }
    try {
        for (int i = 0; i < threads; ++i) {
            d_threads.emplace_back(&estimator_pool::serve, this);
        }
    } catch (...) {
        join();
        throw;
    }
}

estimator_pool::~estimator_pool() { join(); }

void estimator_pool::submit()
{
    slot& next = slot_of(d_submitted);
    if (d_own_worker) {
        next.failure = d_own_worker->run(next.job);
        next.done = true;
        ++d_submitted;
        return;
    }
    {
        const std::lock_guard lock(d_mutex);
        next.done = false;
        ++d_submitted;
    }
    d_job_submitted.notify_one();
}

bool estimator_pool::oldest_is_done()
{
    const std::lock_guard lock(d_mutex);
    return !empty() && slot_of(d_released).done;
}

const estimation_job& estimator_pool::take_oldest()
{
    const slot& oldest = slot_of(d_released++);
    std::unique_lock lock(d_mutex);
    d_job_done.wait(lock, [&] { return oldest.done; });
    if (oldest.failure) {
        std::rethrow_exception(oldest.failure);
    }
    return oldest.job;
}

void estimator_pool::serve()
{
    worker own(d_factory);
    const std::size_t plenty = d_slots.size() / 4 + 1;
    std::unique_lock lock(d_mutex);
    while (true) {
        d_job_submitted.wait(lock, [&] { return d_closing || d_started < d_submitted; });
        if (d_closing) {
            return;
        }
        slot& mine = slot_of(d_started++);
        lock.unlock();
        mine.failure = own.run(mine.job);
        lock.lock();
        mine.done = true;
        // While plenty is queued, results can wait to be fetched together.
        if (d_submitted - d_started <= plenty) {
            d_on_done();
            d_job_done.notify_one();
        }
    }
}

void estimator_pool::join()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_job_submitted.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

} // namespace gr::robustdoa
