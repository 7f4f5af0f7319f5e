// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/link/check_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/link/check_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pas::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using belief_tag = hn::CappedTag<int16_t, slab_width>;
using size_tag = hn::RebindToUnsigned<belief_tag>;
using belief_vector = hn::Vec<belief_tag>;
using size_vector = hn::Vec<size_tag>;

template <class D>
HWY_INLINE void quantise(D d, const float* llrs, int16_t* beliefs)
{
    const hn::Rebind<int16_t, D> narrow;
    const auto limit = hn::Set(d, float(belief_limit));
    const auto scaled = hn::Mul(hn::LoadU(d, llrs), hn::Set(d, -float(belief_scale)));
    const auto number = hn::IfThenZeroElse(hn::IsNaN(scaled), scaled);
    const auto clipped = hn::Min(hn::Max(number, hn::Neg(limit)), limit);
    hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(clipped)), narrow, beliefs);
}

void quantise_llrs(const float* llrs, size_t count, int16_t* beliefs)
{
    const hn::ScalableTag<float> d;
    size_t i = 0;
    for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d))
        quantise(d, llrs + i, beliefs + i);
    for (; i < count; ++i)
        quantise(hn::CappedTag<float, 1>(), llrs + i, beliefs + i);
}

//! ln(1 + exp(-x)), as a parabola that meets zero at 3.3.
HWY_INLINE size_vector correction(size_vector x)
{
    const auto gap = hn::SaturatedSub(hn::Set(size_tag(), 211), x);
    return hn::ShiftRight<10>(hn::Mul(gap, gap));
}

//! The reliability of the sum of two bits.
HWY_INLINE size_vector box_plus(size_vector a, size_vector b)
{
    const auto low = hn::Min(a, b), high = hn::Max(a, b);
    return hn::SaturatedSub(hn::Add(low, correction(hn::Add(a, b))),
                            correction(hn::Sub(high, low)));
}

//! Keeps the smaller in `kept` and returns the larger.
HWY_INLINE size_vector keep_smaller(size_vector& kept, size_vector offered)
{
    const auto larger = hn::Max(kept, offered);
    kept = hn::Min(kept, offered);
    return larger;
}

HWY_INLINE belief_vector negate_where_negative(belief_vector sign, belief_vector value)
{
    return hn::IfThenElse(hn::Lt(sign, hn::Zero(belief_tag())), hn::Neg(value), value);
}

HWY_INLINE void store_signed(belief_vector sign, size_vector size, int16_t* to)
{
    const belief_tag d;
    hn::Store(negate_where_negative(sign, hn::BitCast(d, size)), d, to);
}

//! What a slab of checks answers, up to the sign of the edge that asks.
struct alignas(64) answers {
    int16_t weakest[slab_width], second[slab_width];
    int16_t to_weakest[slab_width], to_second[slab_width], to_others[slab_width];
};

/*
 * The four least reliable inputs all but decide a check's output. Combining just those
 * costs little more than min-sum, and decodes almost as belief propagation does.
 * Each message is replaced by its edge's input, for the second pass.
 */
HWY_INLINE void read_checks(const int16_t* beliefs,
                            const int32_t* reads,
                            int degree,
                            int16_t* messages,
                            answers& found,
                            size_t lane)
{
    const belief_tag d;
    const size_tag u;
    auto first = hn::Set(u, belief_limit), second = first, third = first, fourth = first;
    auto parity = hn::Zero(d);
    for (int edge = 0; edge < degree; ++edge, messages += slab_width) {
        const auto input =
            hn::Sub(hn::LoadU(d, beliefs + reads[edge]), hn::Load(d, messages));
        hn::Store(input, d, messages);
        parity = hn::Xor(parity, input);
        const auto size = hn::BitCast(u, hn::Abs(input));
        fourth = hn::Min(
            fourth, keep_smaller(third, keep_smaller(second, keep_smaller(first, size))));
    }
    const auto rest = box_plus(third, fourth);
    const auto to_weakest = box_plus(second, rest);
    hn::Store(hn::BitCast(d, first), d, found.weakest + lane);
    hn::Store(hn::BitCast(d, second), d, found.second + lane);
    store_signed(parity, to_weakest, found.to_weakest + lane);
    store_signed(parity, box_plus(first, rest), found.to_second + lane);
    store_signed(parity, box_plus(first, to_weakest), found.to_others + lane);
}

HWY_INLINE void write_checks(int16_t* beliefs,
                             const int32_t* writes,
                             int degree,
                             int16_t* messages,
                             const answers& found,
                             size_t lane)
{
    const belief_tag d;
    const auto weakest = hn::Load(d, found.weakest + lane);
    const auto second = hn::Load(d, found.second + lane);
    const auto to_weakest = hn::Load(d, found.to_weakest + lane);
    const auto to_second = hn::Load(d, found.to_second + lane);
    const auto to_others = hn::Load(d, found.to_others + lane);
    for (int edge = 0; edge < degree; ++edge, messages += slab_width) {
        const auto input = hn::Load(d, messages);
        const auto size = hn::Abs(input);
        auto message = hn::IfThenElse(hn::Eq(size, second), to_second, to_others);
        message = hn::IfThenElse(hn::Eq(size, weakest), to_weakest, message);
        message = negate_where_negative(input, message);
        hn::Store(message, d, messages);
        hn::Store(hn::Add(input, message), d, beliefs + writes[edge]);
    }
}

void update_checks(const check_layer& layer, int16_t* beliefs, int16_t* messages)
{
    const int lanes = hn::Lanes(belief_tag());
    const int degree = layer.degree, slabs = layer.slabs;
    answers found[max_slabs];
    for (int slab = 0; slab < slabs; ++slab)
        for (int lane = 0; lane < slab_width; lane += lanes)
            read_checks(beliefs + lane,
                        layer.reads + slab * degree,
                        degree,
                        messages + slab * degree * slab_width + lane,
                        found[slab],
                        lane);
    for (int slab = 0; slab < slabs; ++slab)
        for (int lane = 0; lane < slab_width; lane += lanes)
            write_checks(beliefs + slab * slab_width + lane,
                         layer.writes,
                         degree,
                         messages + slab * degree * slab_width + lane,
                         found[slab],
                         lane);
}

bool checks_hold(const check_layer& layer, const int16_t* beliefs)
{
    const belief_tag d;
    const auto zero = hn::Zero(d);
    for (int slab = 0; slab < layer.slabs; ++slab) {
        const int32_t* reads = layer.reads + slab * layer.degree;
        for (size_t lane = 0; lane < slab_width; lane += hn::Lanes(d)) {
            auto parity = zero, weakest = hn::Set(d, 1);
            for (int edge = 0; edge < layer.degree; ++edge) {
                const auto belief = hn::LoadU(d, beliefs + reads[edge] + lane);
                parity = hn::Xor(parity, belief);
                weakest = hn::Min(weakest, hn::Abs(belief));
            }
            if (!hn::AllFalse(d, hn::Or(hn::Lt(parity, zero), hn::Eq(weakest, zero))))
                return false;
        }
    }
    return true;
}

} // namespace gr::pas::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(quantise_llrs);
HWY_EXPORT(update_checks);
HWY_EXPORT(checks_hold);

void quantise_llrs(const float* llrs, size_t count, int16_t* beliefs)
{
    HWY_DYNAMIC_DISPATCH(quantise_llrs)(llrs, count, beliefs);
}

void update_checks(const check_layer& layer, int16_t* beliefs, int16_t* messages)
{
    HWY_DYNAMIC_DISPATCH(update_checks)(layer, beliefs, messages);
}

bool checks_hold(const check_layer& layer, const int16_t* beliefs)
{
    return HWY_DYNAMIC_DISPATCH(checks_hold)(layer, beliefs);
}

} // namespace gr::pas
#endif
