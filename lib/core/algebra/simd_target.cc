#include <gnuradio/robustdoa/estimator.h>

#include "core/algebra/simd_target.h"
#include "core/require.h"

#include <algorithm>

namespace gr::robustdoa
{
namespace
{

//! Asked once, before use_simd_target() can narrow the answer.
const std::vector<int64_t>& offered()
{
    static const std::vector<int64_t> targets = usable_targets();
    return targets;
}

std::string name_of(int64_t target)
{
    const std::string name = hwy::TargetName(target);
    return name.rfind("AVX3", 0) == 0 ? "AVX-512" + name.substr(4) : name;
}

} // namespace

std::string simd_target() { return name_of(usable_targets().front()); }

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names(offered().size());
    std::transform(offered().begin(), offered().end(), names.begin(), name_of);
    return names;
}

void use_simd_target(const std::string& name)
{
    int64_t chosen = 0;
    std::string choices;
    for (const int64_t target : offered()) {
        chosen = name_of(target) == name ? target : chosen;
        choices += (choices.empty() ? "" : ", ") + name_of(target);
    }
    require(chosen != 0 || name.empty(), "this processor offers ", choices, ", not '", name, "'");
    hwy::SetSupportedTargetsForTest(chosen);
}

} // namespace gr::robustdoa
