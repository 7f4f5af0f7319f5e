// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/demap/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/demap/kernels.cc"
#include <hwy/foreach_target.h>

#include "core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pas::HWY_NAMESPACE {

constexpr int max_bits = max_bits_per_symbol;
// The likeliest point weighs 2^headroom, to use the upper half of the float range too.
constexpr float headroom = 110;
// Below this, a sum may consist of terms that underflowed.
constexpr float least_sum = 0x1p-55f;

struct add {
    HWY_INLINE vec operator()(vec a, vec b) const { return a + b; }
};
struct larger {
    HWY_INLINE vec operator()(vec a, vec b) const { return hn::Max(a, b); }
};

//! For each bit, the points' values combined over the labels where it is 0, and 1.
struct bit_sides {
    vec zero[max_bits], one[max_bits];
};

//! Folds the labels in half for each bit, so that all bits cost 3 steps a point together.
template <typename Combine>
HWY_INLINE void split_by_bit(
    const float* values, int bits, float* folded, bit_sides& sides, Combine combine)
{
    for (int bit = 0; bit < bits; ++bit, values = folded) {
        const size_t half = lanes << (bits - 1 - bit);
        vec zero = load(values), one = load(values + half);
        store(combine(zero, one), folded);
        for (size_t at = lanes; at < half; at += lanes) {
            const vec low = load(values + at), high = load(values + half + at);
            zero = combine(zero, low);
            one = combine(one, high);
            store(combine(low, high), folded + at);
        }
        sides.zero[bit] = zero;
        sides.one[bit] = one;
    }
}

HWY_INLINE void max_log_llrs(const float* metrics, int bits, float* scratch, vec* llrs)
{
    bit_sides peaks;
    split_by_bit(metrics, bits, scratch, peaks, larger());
    for (int bit = 0; bit < bits; ++bit)
        llrs[bit] = peaks.one[bit] - peaks.zero[bit];
}

//! Overwrites \p weights. Where a sum underflows, the metrics give the max-log value.
template <typename Metrics>
HWY_INLINE void exact_llrs(float* weights, int bits, Metrics metrics, vec* llrs)
{
    bit_sides sums;
    split_by_bit(weights, bits, weights, sums, add());
    vec weakest = splat(1);
    for (int bit = 0; bit < bits; ++bit) {
        llrs[bit] = log2_ratio(sums.one[bit], sums.zero[bit]);
        weakest = hn::Min(weakest, hn::Min(sums.one[bit], sums.zero[bit]));
    }
    if (hn::AllFalse(df, weakest < splat(least_sum)))
        return;
    vec coarse[max_bits];
    max_log_llrs(metrics(), bits, weights, coarse);
    for (int bit = 0; bit < bits; ++bit)
        llrs[bit] =
            hn::IfThenElse(hn::Min(sums.one[bit], sums.zero[bit]) < splat(least_sum),
                           coarse[bit],
                           llrs[bit]);
}

HWY_INLINE void llrs_of_metrics(
    const float* metrics, vec peak, int bits, bool exact, float* scratch, vec* llrs)
{
    if (!exact)
        return max_log_llrs(metrics, bits, scratch, llrs);
    for (size_t at = 0; at < lanes << bits; at += lanes)
        store(exp2(load(metrics + at) - peak, headroom), scratch + at);
    exact_llrs(
        scratch, bits, [=] { return metrics; }, llrs);
}

HWY_INLINE void store_llr(vec bits, llr_format format, float* to)
{
    const vec nats = bits * splat(format.scale);
    store(hn::Min(hn::Max(nats, splat(-format.limit)), splat(format.limit)), to);
}

//! With \p fixed_bits other than 0 the loops unroll, and the arrays become registers.
template <int fixed_bits, bool is_real>
void demap_table(const metric_factor& factor,
                 llr_format format,
                 const symbol* symbols,
                 size_t count,
                 llr_rows out)
{
    const int bits = fixed_bits ? fixed_bits : factor.bit_positions.size();
    const frame by(factor.table.factor);
    float* rows[max_bits];
    for (int bit = 0; bit < bits; ++bit)
        rows[bit] = out.llrs + factor.bit_positions[bit] * chunk_size;
    for (size_t i = 0; i < count; i += lanes) {
        HWY_ALIGN float own_metrics[lanes << fixed_bits],
            own_scratch[lanes << fixed_bits];
        float* metrics = fixed_bits ? own_metrics : out.scratch + (lanes << bits);
        float* scratch = fixed_bits ? own_scratch : out.scratch;
        const vec peak = fill_metrics<is_real>(
            factor.table, size_t(1) << bits, load_framed(symbols + i, by), metrics);
        store(peak, out.peaks + i);
        vec llrs[max_bits];
        llrs_of_metrics(metrics, peak, bits, format.exact, scratch, llrs);
        for (int bit = 0; bit < bits; ++bit)
            store_llr(llrs[bit], format, rows[bit] + i);
    }
}

void demap_factor(const metric_factor& factor,
                  llr_format format,
                  const symbol* symbols,
                  size_t count,
                  llr_rows out)
{
    if (!factor.table.is_real)
        return demap_table<0, false>(factor, format, symbols, count, out);
    switch (factor.bit_positions.size()) {
    case 2:
        return demap_table<2, true>(factor, format, symbols, count, out);
    case 3:
        return demap_table<3, true>(factor, format, symbols, count, out);
    case 4:
        return demap_table<4, true>(factor, format, symbols, count, out);
    default:
        return demap_table<0, true>(factor, format, symbols, count, out);
    }
}

HWY_INLINE vec level_weights(const metric_table& levels, vec value, float* weights)
{
    const vec peak = fill_metrics<true>(levels, levels.size(), { value, value }, weights);
    for (size_t at = 0; at < levels.size() * lanes; at += lanes)
        store(exp2(load(weights + at) - peak, headroom / 2), weights + at);
    return peak;
}

void demap_grid(const metric_factor& whole,
                const grid_metric& grid,
                llr_format format,
                const symbol* symbols,
                size_t count,
                llr_rows out)
{
    const size_t size = whole.table.size();
    const int bits = whole.bit_positions.size();
    const frame by(whole.table.factor);
    float *weights = out.scratch, *metrics = weights + size * lanes;
    float *columns = metrics + size * lanes, *rows = columns + size * lanes;
    const int *column_of = grid.column_of.data(), *row_of = grid.row_of.data();
    const float* prior = grid.prior.data();
    for (size_t i = 0; i < count; i += lanes) {
        const framed y = load_framed(symbols + i, by);
        store(level_weights(grid.columns, y.re, columns) +
                  level_weights(grid.rows, y.im, rows),
              out.peaks + i);
        for (size_t k = 0; k < size; ++k)
            store(load(columns + column_of[k] * lanes) * load(rows + row_of[k] * lanes) *
                      splat(prior[k]),
                  weights + k * lanes);
        vec llrs[max_bits];
        const auto all_metrics = [&]() HWY_ATTR {
            fill_metrics<false>(whole.table, size, y, metrics);
            return metrics;
        };
        exact_llrs(weights, bits, all_metrics, llrs);
        for (int bit = 0; bit < bits; ++bit)
            store_llr(llrs[bit], format, out.llrs + bit * chunk_size + i);
    }
}

void demap_metrics(const float* metrics, int bits, llr_format format, llr_rows out)
{
    float* own = out.scratch + (lanes << bits);
    for (size_t i = 0; i < lane_multiple; i += lanes) {
        for (size_t k = 0; k < size_t(1) << bits; ++k)
            store(load(metrics + k * lane_multiple + i), own + k * lanes);
        vec llrs[max_bits];
        llrs_of_metrics(own, splat(0), bits, format.exact, out.scratch, llrs);
        for (int bit = 0; bit < bits; ++bit)
            store_llr(llrs[bit], format, out.llrs + bit * chunk_size + i);
    }
}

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

bool all_at_least(const float* peaks, size_t count, float least)
{
    auto all = load(peaks) >= splat(least);
    for (size_t i = lanes; i < count; i += lanes)
        all = hn::And(all, load(peaks + i) >= splat(least));
    return hn::AllTrue(df, all);
}

} // namespace gr::pas::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(demap_factor);
HWY_EXPORT(demap_grid);
HWY_EXPORT(demap_metrics);
HWY_EXPORT(interleave);
HWY_EXPORT(all_at_least);

void demap_factor(const metric_factor& factor,
                  llr_format format,
                  const symbol* symbols,
                  size_t count,
                  llr_rows out)
{
    HWY_DYNAMIC_DISPATCH(demap_factor)(factor, format, symbols, count, out);
}

void demap_grid(const metric_factor& whole,
                const grid_metric& grid,
                llr_format format,
                const symbol* symbols,
                size_t count,
                llr_rows out)
{
    HWY_DYNAMIC_DISPATCH(demap_grid)(whole, grid, format, symbols, count, out);
}

void demap_metrics(const float* metrics, int bits, llr_format format, llr_rows out)
{
    HWY_DYNAMIC_DISPATCH(demap_metrics)(metrics, bits, format, out);
}

void interleave(const float* rows, int bits, size_t count, float* llrs)
{
    HWY_DYNAMIC_DISPATCH(interleave)(rows, bits, count, llrs);
}

bool all_at_least(const float* peaks, size_t count, float least)
{
    return HWY_DYNAMIC_DISPATCH(all_at_least)(peaks, count, least);
}

} // namespace gr::pas
#endif
