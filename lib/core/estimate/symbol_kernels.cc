// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/symbol_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/estimate/symbol_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pas::HWY_NAMESPACE {

//! Adds to sums[point][count, re, im, squared][lane]; returns the log2 likelihood.
double add_posteriors(const metric_table& table,
                      const symbol* symbols,
                      size_t count,
                      float* HWY_RESTRICT weights,
                      float* HWY_RESTRICT sums)
{
    const frame by(table.factor);
    const size_t size = table.size();
    const float *re = table.re.data(), *im = table.im.data();
    double log_likelihood = 0;
    for (size_t i = 0; i < count; i += lanes) {
        framed y = load_framed(symbols + i, by);
        if (table.is_real)
            y.im = splat(0);
        const vec peak = fill_metrics(table, y, weights);
        vec density = splat(0);
        for (size_t k = 0; k < size; ++k) {
            const vec weight = exp2(load(weights + k * lanes) - peak);
            store(weight, weights + k * lanes);
            density += weight;
        }
        log_likelihood += lane_sum(only_before(count, i, peak + log2(density)));
        const vec share = only_before(count, i, splat(1) / density);
        for (size_t k = 0; k < size; ++k) {
            const vec posterior = load(weights + k * lanes) * share;
            const vec across = y.re - splat(re[k]), up = y.im - splat(im[k]);
            const vec distance = hn::MulAdd(up, up, across * across);
            float* to = sums + 4 * k * lanes;
            store(load(to) + posterior, to);
            store(hn::MulAdd(posterior, across, load(to + lanes)), to + lanes);
            store(hn::MulAdd(posterior, up, load(to + 2 * lanes)), to + 2 * lanes);
            store(hn::MulAdd(posterior, distance, load(to + 3 * lanes)), to + 3 * lanes);
        }
    }
    return log_likelihood;
}

void gather_posteriors(const metric_table& table, symbol_span symbols, statistics& total)
{
    // Single-precision sums move to double precision this often.
    constexpr size_t batch = 256 * lanes;
    float_buffer weights(table.size() * lanes), sums;
    for (size_t first = 0; first < symbols.size; first += batch) {
        sums.zeros(4 * table.size() * lanes);
        for_each_chunk(symbols.data + first,
                       std::min(batch, symbols.size - first),
                       [&](const symbol* chunk, size_t, size_t count) {
                           total.log_likelihood +=
                               ln2 *
                               add_posteriors(
                                   table, chunk, count, weights.data(), sums.data());
                       });
        for (size_t k = 0; k < table.size(); ++k) {
            const float* from = sums.data() + 4 * k * lanes;
            total.count[k] += lane_sum(load(from));
            total.residual[k] +=
                complex(lane_sum(load(from + lanes)), lane_sum(load(from + 2 * lanes)));
            total.squared[k] += lane_sum(load(from + 3 * lanes));
        }
    }
}

//! Stores \p value of each vector of symbols in \p out, which holds padded(size) floats.
template <typename Value>
HWY_INLINE void transform(symbol_span symbols, complex factor, float* out, Value value)
{
    const frame by(factor);
    for_each_chunk(symbols.data,
                   symbols.size,
                   [&](const symbol* chunk, size_t first, size_t count) HWY_ATTR {
                       for (size_t i = 0; i < count; i += lanes)
                           store(value(load_framed(chunk + i, by)), out + first + i);
                   });
}

void nearest_distances(const metric_table& table, symbol_span symbols, float* out)
{
    const float_buffer metrics(table.size() * lanes);
    transform(symbols, table.factor, out, [&](framed y) HWY_ATTR {
        return hn::Neg(fill_metrics(table, y, metrics.data()));
    });
}

//! -cos(2 pi turns), within 1e-4; 0 for a number too large to have a fraction.
HWY_INLINE vec minus_cosine(vec turns)
{
    const vec magic = splat(12582912.0f);
    const vec fraction = turns - ((turns + magic) - magic);
    const vec value = polynomial(fraction * fraction,
                                 -0.99995979f,
                                 19.730942f,
                                 -64.671443f,
                                 82.390806f,
                                 -45.646555f);
    return hn::IfThenElseZero(hn::Abs(turns) < splat(1e6f), value);
}

void grid_ripple(symbol_span symbols, complex factor, int dimensions, float* out)
{
    transform(symbols, factor / 2.0, out, [&](framed y) HWY_ATTR {
        return dimensions == 1 ? minus_cosine(y.re)
                               : splat(0.5f) * (minus_cosine(y.re) + minus_cosine(y.im));
    });
}

bool any_suspect(symbol_span symbols)
{
    const size_t whole = symbols.size / lanes * lanes;
    auto suspect = hn::FirstN(df, 0);
    for (size_t i = 0; i < whole; i += lanes) {
        vec re, im;
        hn::LoadInterleaved2(
            df, reinterpret_cast<const float*>(symbols.data + i), re, im);
        const vec size = hn::Abs(re) + hn::Abs(im);
        suspect = hn::Or(suspect, hn::Or(size == splat(0), hn::Not(hn::IsFinite(size))));
    }
    return !hn::AllFalse(df, suspect) ||
           std::any_of(symbols.data + whole, symbols.end(), [](symbol y) {
               return y == symbol() || !is_finite(y);
           });
}

} // namespace gr::pas::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(gather_posteriors);
HWY_EXPORT(nearest_distances);
HWY_EXPORT(grid_ripple);
HWY_EXPORT(any_suspect);

statistics gather_posteriors(const metric_table& table, symbol_span symbols)
{
    statistics total(table.size());
    HWY_DYNAMIC_DISPATCH(gather_posteriors)(table, symbols, total);
    return total;
}

std::vector<float> nearest_distances(const metric_table& table, symbol_span symbols)
{
    std::vector<float> distances(padded(symbols.size));
    HWY_DYNAMIC_DISPATCH(nearest_distances)(table, symbols, distances.data());
    distances.resize(symbols.size);
    return distances;
}

std::vector<float> grid_ripple(symbol_span symbols, complex factor, int dimensions)
{
    std::vector<float> ripple(padded(symbols.size));
    HWY_DYNAMIC_DISPATCH(grid_ripple)(symbols, factor, dimensions, ripple.data());
    ripple.resize(symbols.size);
    return ripple;
}

bool any_suspect(symbol_span symbols)
{
    return HWY_DYNAMIC_DISPATCH(any_suspect)(symbols);
}

} // namespace gr::pas
#endif
