// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/demap/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/demap/interleave.cc"
#include <hwy/foreach_target.h>

#include "core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pas::HWY_NAMESPACE {

//! Highway interleaves at most four rows, so pairs of rows go as one of 64-bit items.
template <int pairs>
void interleave_pairs(const float* rows, float* llrs)
{
    constexpr hn::ScalableTag<uint64_t> wide;
    HWY_ALIGN float zipped[pairs][2 * chunk_size];
    for (int pair = 0; pair < pairs; ++pair)
        for (size_t i = 0; i < chunk_size; i += lanes) {
            const float* row = rows + 2 * pair * chunk_size + i;
            hn::StoreInterleaved2(
                load(row), load(row + chunk_size), df, zipped[pair] + 2 * i);
        }
    for (size_t i = 0; i < chunk_size; i += hn::Lanes(wide)) {
        const auto row = [&](int pair) HWY_ATTR {
            return hn::Load(wide, reinterpret_cast<const uint64_t*>(zipped[pair]) + i);
        };
        uint64_t* to = reinterpret_cast<uint64_t*>(llrs) + pairs * i;
        if constexpr (pairs == 2)
            hn::StoreInterleaved2(row(0), row(1), wide, to);
        else if constexpr (pairs == 3)
            hn::StoreInterleaved3(row(0), row(1), row(2), wide, to);
        else
            hn::StoreInterleaved4(row(0), row(1), row(2), row(3), wide, to);
    }
}

void interleave(const float* rows, int bits, size_t count, float* llrs)
{
    if (lanes > 1 && count == chunk_size && uintptr_t(llrs) % sizeof(uint64_t) == 0)
        switch (bits) {
        case 4:
            return interleave_pairs<2>(rows, llrs);
        case 6:
            return interleave_pairs<3>(rows, llrs);
        case 8:
            return interleave_pairs<4>(rows, llrs);
        }
    for (int bit = 0; bit < bits; ++bit)
        for (size_t i = 0; i < count; ++i)
            llrs[i * bits + bit] = rows[bit * chunk_size + i];
}

} // namespace gr::pas::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(interleave);

void interleave(const float* rows, int bits, size_t count, float* llrs)
{
    HWY_DYNAMIC_DISPATCH(interleave)(rows, bits, count, llrs);
}

} // namespace gr::pas
#endif
