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

/*!
 * Turns metrics into weights, with the peak's near 2^shift. Only their ratios matter,
 * which saves exp2() two steps. They are within 6e-6, for peaks down to -2^21.
 */
class weigher
{
public:
    HWY_INLINE weigher(vec peak, float shift)
        : d_least(peak - splat(124 + shift)),
          d_magic(splat(12582912.0f + shift) - peak)
    {
    }

    HWY_INLINE vec operator()(vec metric) const
    {
        metric = hn::Max(metric, d_least);
        const vec whole = metric + d_magic, fraction = metric - (whole - d_magic);
        return with_exponent(
            polynomial(
                fraction, 0.99999926f, 0.69312182f, 0.24024745f, 0.05591786f, 0.0095701f),
            whole);
    }

private:
    const vec d_least, d_magic;
};

struct add {
    HWY_INLINE vec operator()(vec a, vec b) const { return a + b; }
};
struct larger {
    HWY_INLINE vec operator()(vec a, vec b) const { return hn::Max(a, b); }
};

//! For each bit, the points' values combined over the labels where it is 0, and 1.
struct bit_sides {
    vec zero[max_bits], one[max_bits];

    // An implicit one would not be compiled for the target, which NEON's vectors need.
    HWY_INLINE bit_sides() {}
};

//! Folds the labels in half for each bit, so that all bits cost 3 steps a point together.
template <typename Combine>
HWY_INLINE void split_by_bit(const float* values,
                             int bits,
                             float* folded,
                             bit_sides& sides,
                             Combine combine,
                             int first_bit = 0)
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
        sides.zero[first_bit + bit] = zero;
        sides.one[first_bit + bit] = one;
    }
}

HWY_INLINE void max_log_llrs(const float* metrics, int bits, float* scratch, vec* llrs)
{
    bit_sides peaks;
    split_by_bit(metrics, bits, scratch, peaks, larger());
    for (int bit = 0; bit < bits; ++bit)
        llrs[bit] = peaks.one[bit] - peaks.zero[bit];
}

//! Where a sum underflows, the metrics give the max-log value.
template <typename Metrics>
HWY_INLINE void
exact_llrs(const bit_sides& sums, int bits, Metrics metrics, float* scratch, vec* llrs)
{
    vec weakest = splat(1);
    for (int bit = 0; bit < bits; ++bit) {
        llrs[bit] = log2_ratio(sums.one[bit], sums.zero[bit]);
        weakest = hn::Min(weakest, hn::Min(sums.one[bit], sums.zero[bit]));
    }
    if (hn::AllFalse(df, weakest < splat(least_sum)))
        return;
    vec coarse[max_bits];
    max_log_llrs(metrics(), bits, scratch, coarse);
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
    const weigher weigh(peak, headroom);
    for (size_t at = 0; at < lanes << bits; at += lanes)
        store(weigh(load(metrics + at)), scratch + at);
    bit_sides sums;
    split_by_bit(scratch, bits, scratch, sums, add());
    const auto all_metrics = [=] { return metrics; };
    exact_llrs(sums, bits, all_metrics, scratch, llrs);
}

HWY_INLINE void store_llr(vec bits, llr_format format, float* to)
{
    const vec nats = bits * splat(format.scale);
    store(hn::Min(hn::Max(nats, splat(-format.limit)), splat(format.limit)), to);
}

//! With \p fixed_bits other than 0, the weights must be 1, and the loops unroll.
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
        const vec peak = fill_metrics<is_real, !fixed_bits>(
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
    const auto& weights = factor.table.weight;
    const bool are_equal =
        size_t(std::count(weights.begin(), weights.end(), 1.0f)) == weights.size();
    switch (are_equal ? factor.bit_positions.size() : 0) {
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

HWY_INLINE vec level_weights(const metric_table& levels,
                             size_t size,
                             vec value,
                             float* weights)
{
    const vec peak = fill_metrics<true, false>(levels, size, { value, value }, weights);
    const weigher weigh(peak, headroom / 2);
    for (size_t k = size; k--;)
        store(weigh(load(weights + k * lanes)), weights + k * lane_multiple);
    return peak;
}

/*!
 * Labels come in groups that share all but their last bits. The sums of each group and
 * of each ending give every bit's two sides, so no point's weight is ever stored.
 */
template <bool is_product>
HWY_INLINE void sum_by_groups(const grid_metric& grid,
                              int bits,
                              const float* HWY_RESTRICT columns,
                              const float* HWY_RESTRICT rows,
                              float* HWY_RESTRICT group_sums,
                              bit_sides& sums)
{
    constexpr int last_bits = grid_metric::least_bits - 1, endings = 1 << last_bits;
    const grid_metric::point* point = grid.points.data();
    vec by_ending[endings];
    for (vec& sum : by_ending)
        sum = splat(0);
    for (size_t group = 0; group < size_t(1) << (bits - last_bits); ++group) {
        vec total = splat(0);
        for (int ending = 0; ending < endings; ++ending, ++point) {
            vec weight = load(columns + point->column) * load(rows + point->row);
            if constexpr (!is_product)
                weight *= splat(point->prior);
            by_ending[ending] += weight;
            total = ending ? total + weight : weight;
        }
        store(total, group_sums + group * lanes);
    }
    split_by_bit(group_sums, bits - last_bits, group_sums, sums, add());
    HWY_ALIGN float ending_sums[endings * lanes];
    for (int ending = 0; ending < endings; ++ending)
        store(by_ending[ending], ending_sums + ending * lanes);
    split_by_bit(ending_sums, last_bits, ending_sums, sums, add(), bits - last_bits);
}

//! With \p side_bits other than 0, the grid is square and the loops unroll.
template <int side_bits>
void demap_sized_grid(const metric_factor& whole,
                      const grid_metric& grid,
                      llr_format format,
                      const symbol* symbols,
                      size_t count,
                      llr_rows out)
{
    const size_t size = whole.table.size();
    const int bits = side_bits ? 2 * side_bits : whole.bit_positions.size();
    const size_t width = side_bits ? 1 << side_bits : grid.columns.size();
    const size_t height = side_bits ? 1 << side_bits : grid.rows.size();
    const frame by(whole.table.factor);
    float* metrics = out.scratch + size * lanes;
    for (size_t i = 0; i < count; i += lanes) {
        HWY_ALIGN float own_columns[lane_multiple << side_bits],
            own_rows[lane_multiple << side_bits];
        float* columns = side_bits ? own_columns : metrics + size * lanes;
        float* rows = side_bits ? own_rows : columns + size * lane_multiple;
        const framed y = load_framed(symbols + i, by);
        store(level_weights(grid.columns, width, y.re, columns) +
                  level_weights(grid.rows, height, y.im, rows),
              out.peaks + i);
        bit_sides sums;
        if (grid.is_product)
            sum_by_groups<true>(grid, bits, columns, rows, out.scratch, sums);
        else
            sum_by_groups<false>(grid, bits, columns, rows, out.scratch, sums);
        vec llrs[max_bits];
        const auto all_metrics = [&]() HWY_ATTR {
            fill_metrics<false>(whole.table, size, y, metrics);
            return metrics;
        };
        exact_llrs(sums, bits, all_metrics, out.scratch, llrs);
        for (int bit = 0; bit < bits; ++bit)
            store_llr(llrs[bit], format, out.llrs + bit * chunk_size + i);
    }
}

void demap_grid(const metric_factor& whole,
                const grid_metric& grid,
                llr_format format,
                const symbol* symbols,
                size_t count,
                llr_rows out)
{
    if (whole.table.size() == 64 && grid.columns.size() == 8 && grid.rows.size() == 8)
        return demap_sized_grid<3>(whole, grid, format, symbols, count, out);
    demap_sized_grid<0>(whole, grid, format, symbols, count, out);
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
