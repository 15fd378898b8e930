#include <gnuradio/robustdoa/estimator.h>

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace gr::robustdoa
{

#ifdef __aarch64__
// A Raspberry Pi 3 or 4 has no AES, and Highway 1.0.3 then reports no NEON. qemu always has AES.
TEST(simd_target, is_neon_on_arm_even_without_aes)
{
    EXPECT_EQ(simd_target(), "NEON");
    hwy::SetSupportedTargetsForTest(HWY_SCALAR | HWY_EMU128);
    EXPECT_EQ(simd_target(), "NEON");
    hwy::SetSupportedTargetsForTest(0);
}
#endif

} // namespace gr::robustdoa
