#pragma once

#include "core/algebra/simd_target.h"

#include <gtest/gtest.h>

namespace gr::robustdoa
{

//! Runs \p check on each instruction set that the processor offers.
template <typename Check>
void on_every_target(const Check& check)
{
    for (const std::int64_t target : usable_targets()) {
        SCOPED_TRACE(hwy::TargetName(target));
        hwy::SetSupportedTargetsForTest(target);
        check();
    }
    hwy::SetSupportedTargetsForTest(0);
}

} // namespace gr::robustdoa
