#include "core/method.h"

#include "core/adaptive.h"
#include "core/admm/method.h"

namespace gr::robustdoa
{

std::unique_ptr<method>
make_method(const antenna_array& array, const manifold& whole, const method_settings& settings)
{
    auto adaptive = std::make_unique<adaptive_method>(array, whole, settings);
    if (settings.kind == method_kind::admm) {
        return std::make_unique<admm_method>(std::move(adaptive), whole, settings.admm);
    }
    return adaptive;
}

} // namespace gr::robustdoa
