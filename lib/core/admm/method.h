#pragma once

#include "core/admm/solver.h"
#include "core/method.h"

namespace gr::robustdoa
{

/*!
 * \brief Method "admm": the paper's bearings and spectrum, in the findings of another method.
 *
 * The paper gives no count, powers or error bars, and knows no bursts or faulty channels. Each
 * bearing takes those of the nearest one of the other method, the error bar widened by the distance
 * between the two. A window with a burst is left to that method.
 */
class admm_method : public method
{
public:
    admm_method(std::unique_ptr<method> other, const manifold& whole, const admm_options& options);

    window_findings& estimate(const window& samples, sample* const* cleaned) override;

private:
    std::unique_ptr<method> d_other;
    view d_array;
    admm_options d_options;
};

} // namespace gr::robustdoa
