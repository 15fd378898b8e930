#include "estimator_pool.h"

namespace gr::robustdoa
{

//! One thread's estimator, rebuilt whenever a window comes with other settings.
class estimator_pool::worker
{
public:
    explicit worker(const antenna_array& array) : d_array(array) {}

    std::exception_ptr run(estimation_job& job) noexcept
    {
        try {
            if (!d_tuned || d_tuned->settings != job.where.tuning) {
                d_tuned.reset(); // two estimators' work space need not exist at once
                d_tuned = std::make_unique<tuned>(d_array, job.where.tuning);
            }
            const doa_result& result =
                d_tuned->finder.estimate(job.channels.data(), job.where.snapshots);
            d_tuned->writer.write(job.where, result, job.report);
            return nullptr;
        } catch (...) {
            return std::current_exception();
        }
    }

private:
    struct tuned {
        tuned(const antenna_array& array, tuning_ptr wanted)
            : settings(std::move(wanted)), finder(array, settings->frequency_hz, settings->options),
              writer(finder.grid_deg(), finder.geometry_advice())
        {
        }

        tuning_ptr settings;
        estimator finder;
        report_writer writer;
    };

    const antenna_array& d_array;
    std::unique_ptr<tuned> d_tuned;
};

estimator_pool::estimator_pool(antenna_array array,
                               int threads,
                               std::size_t most_jobs,
                               std::function<void()> on_done)
    : d_array(std::move(array)), d_on_done(std::move(on_done)), d_slots(most_jobs)
{
    if (threads == 1) {
        d_own_worker = std::make_unique<worker>(d_array);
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

const window_report& estimator_pool::take_oldest()
{
    const slot& oldest = slot_of(d_released++);
    std::unique_lock lock(d_mutex);
    d_job_done.wait(lock, [&] { return oldest.done; });
    if (oldest.failure) {
        std::rethrow_exception(oldest.failure);
    }
    return oldest.job.report;
}

void estimator_pool::serve()
{
    worker own(d_array);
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
