#pragma once

#include <hwy/targets.h>

namespace gr::robustdoa
{

//! Highway's targets that the kernels can run on here, best first.
inline std::vector<int64_t> usable_targets()
{
    // A lone target is called without asking the processor. Asked, Highway 1.0.3 would deny NEON
    // to the Raspberry Pi 3 and 4, for want of AES instructions that no kernel uses.
    if constexpr ((HWY_TARGETS & (HWY_TARGETS - 1)) == 0) {
        return { HWY_TARGETS };
    }
    return hwy::SupportedAndGeneratedTargets();
}

} // namespace gr::robustdoa
