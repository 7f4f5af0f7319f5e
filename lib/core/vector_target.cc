// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include <gnuradio/pas/vector_target.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/vector_target.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

namespace gr::pas::HWY_NAMESPACE {
int64_t compiled_target() { return HWY_TARGET; }
} // namespace gr::pas::HWY_NAMESPACE

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(compiled_target);

namespace {
// Read once, because forcing a target hides the others from Highway.
const std::vector<int64_t>& runnable_targets()
{
    static const auto targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}
} // namespace

std::vector<std::string> vector_targets()
{
    std::vector<std::string> names;
    for (const int64_t target : runnable_targets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

std::string vector_target()
{
    return hwy::TargetName(HWY_DYNAMIC_DISPATCH(compiled_target)());
}

void set_vector_target(const std::string& name)
{
    std::string choices;
    for (const int64_t target : runnable_targets()) {
        if (name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(target);
        choices += std::string(" ") + hwy::TargetName(target);
    }
    reject("vector target '", name, "' does not run here; choose from", choices);
}

} // namespace gr::pas
#endif
