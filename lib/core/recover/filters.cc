// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pas/recover/filters.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/recover/filters.cc"
#include <hwy/foreach_target.h>

#include "core/vector_math-inl.h"

// I and Q stay interleaved throughout, so that a complex product costs two multiply-adds.
HWY_BEFORE_NAMESPACE();
namespace gr::pas::HWY_NAMESPACE {

//! Independent sums that a loop keeps, to hide the latency of a multiply-add.
constexpr size_t ways = 4;

HWY_INLINE const float* floats(const symbol* items)
{
    return reinterpret_cast<const float*>(items);
}

HWY_INLINE symbol product(symbol a, symbol b)
{
    return { a.real() * b.real() - a.imag() * b.imag(),
             a.real() * b.imag() + a.imag() * b.real() };
}

//! Calls use(n, a, b): output n is a + b, and with conjugate taps it would be a - b.
template <typename Use>
HWY_INLINE void for_each_output(
    const symbol* input, size_t count, const symbol* taps, size_t length, Use use)
{
    constexpr size_t stride = ways * lanes / 2;
    size_t n = 0;
    for (; n + stride <= count; n += stride) {
        vec by_re[ways], by_im[ways];
        for (size_t way = 0; way < ways; ++way)
            by_re[way] = by_im[way] = splat(0);
        for (size_t l = 0; l < length; ++l) {
            const vec re = splat(taps[l].real()), im = splat(taps[l].imag());
            for (size_t way = 0; way < ways; ++way) {
                const vec items = load(floats(input + n + l) + way * lanes);
                by_re[way] = hn::MulAdd(items, re, by_re[way]);
                by_im[way] = hn::MulAdd(items, im, by_im[way]);
            }
        }
        float direct[2 * stride], crossed[2 * stride];
        for (size_t way = 0; way < ways; ++way) {
            store(by_re[way], direct + way * lanes);
            store(by_im[way], crossed + way * lanes);
        }
        for (size_t i = 0; i < stride; ++i)
            use(n + i,
                symbol(direct[2 * i], direct[2 * i + 1]),
                symbol(-crossed[2 * i + 1], crossed[2 * i]));
    }
    for (; n < count; ++n) {
        symbol by_re, by_im;
        for (size_t l = 0; l < length; ++l) {
            by_re += input[n + l] * taps[l].real();
            by_im += input[n + l] * taps[l].imag();
        }
        use(n, by_re, symbol(-by_im.imag(), by_im.real()));
    }
}

void add_filtered(
    const symbol* input, size_t count, const symbol* taps, size_t length, symbol* output)
{
    for_each_output(
        input, count, taps, length, [=](size_t n, symbol a, symbol b) HWY_ATTR {
            output[n] += a + b;
        });
}

void filtered_energies(
    const symbol* input, size_t count, const symbol* taps, size_t length, float* energies)
{
    for_each_output(
        input, count, taps, length, [=](size_t n, symbol a, symbol b) HWY_ATTR {
            energies[n] = std::norm(a + b);
            energies[count + n] = std::norm(a - b);
        });
}

//! Adds the dot products of \p lags shifts of \p input with \p error and \p turned.
template <size_t lags>
HWY_INLINE void add_dot_products(const symbol* input,
                                 const symbol* error,
                                 const symbol* turned,
                                 size_t count,
                                 symbol* sums)
{
    vec re[lags], im[lags];
    for (size_t l = 0; l < lags; ++l)
        re[l] = im[l] = splat(0);
    for (size_t i = 0; i < 2 * count; i += lanes) {
        const vec direct = load(floats(error) + i), crossed = load(floats(turned) + i);
        for (size_t l = 0; l < lags; ++l) {
            const vec items = load(floats(input + l) + i);
            re[l] = hn::MulAdd(items, direct, re[l]);
            im[l] = hn::MulAdd(items, crossed, im[l]);
        }
    }
    for (size_t l = 0; l < lags; ++l)
        sums[l] += symbol(lane_sum(re[l]), lane_sum(im[l]));
}

void correlate(
    const symbol* input, const symbol* error, size_t count, size_t length, symbol* sums)
{
    std::fill_n(sums, length, symbol());
    const size_t whole = count / lane_multiple * lane_multiple;
    for (size_t first = 0; first < whole; first += chunk_size) {
        const size_t size = std::min(chunk_size, whole - first);
        const symbol *items = input + first, *errors = error + first;
        symbol turned[chunk_size];
        for (size_t i = 0; i < size; ++i)
            turned[i] = { errors[i].imag(), -errors[i].real() };
        size_t l = 0;
        for (; l + ways <= length; l += ways)
            add_dot_products<ways>(items + l, errors, turned, size, sums + l);
        for (; l < length; ++l)
            add_dot_products<1>(items + l, errors, turned, size, sums + l);
    }
    for (size_t n = whole; n < count; ++n)
        for (size_t l = 0; l < length; ++l)
            sums[l] += product(error[n], std::conj(input[n + l]));
}

#if HWY_TARGET != HWY_SCALAR
//! The sums of the even lanes and of the odd ones.
template <class D>
HWY_INLINE symbol sum_of_pairs(D d, hn::Vec<D> values)
{
    if constexpr (hn::MaxLanes(D()) > 2) {
        const hn::Half<D> half;
        return sum_of_pairs(half,
                            hn::LowerHalf(half, values) + hn::UpperHalf(half, values));
    } else {
        float parts[2];
        hn::StoreU(values, d, parts);
        return { parts[0], parts[1] };
    }
}
#endif

HWY_INLINE symbol weighted_sum(const symbol* items, const float* taps, size_t length)
{
    // Two sums hide latency. Scalar code has one lane, so there they are those of I and
    // Q.
    const hn::CappedTag<float, 8> d;
    const size_t step = hn::Lanes(d);
    auto even = hn::Zero(d), odd = hn::Zero(d);
    const auto add = [&](auto& total, size_t i) HWY_ATTR {
        total =
            hn::MulAdd(hn::LoadU(d, floats(items) + i), hn::LoadU(d, taps + i), total);
    };
    for (size_t i = 0; i < 2 * length; i += 2 * step) {
        add(even, i);
        add(odd, i + step);
    }
#if HWY_TARGET == HWY_SCALAR
    return { hn::GetLane(even), hn::GetLane(odd) };
#else
    return sum_of_pairs(d, even + odd);
#endif
}

void resample(const symbol* samples,
              size_t size,
              const filter_bank& bank,
              const double* times,
              size_t count,
              symbol* output)
{
    const ptrdiff_t length = bank.length, end = size;
    const double phases = bank.phases;
    for (size_t n = 0; n < count; ++n) {
        output[n] = 0;
        if (!(times[n] > -length && times[n] < end + length))
            continue;
        const double whole = std::floor(times[n]);
        const ptrdiff_t phase = (times[n] - whole) * phases + 0.5;
        const float* taps = bank.taps + 2 * phase * length;
        const ptrdiff_t first = ptrdiff_t(whole) - (length / 2 - 1);
        if (first >= 0 && first + length <= end)
            output[n] = weighted_sum(samples + first, taps, length);
        else
            for (ptrdiff_t i = std::max<ptrdiff_t>(first, 0);
                 i < std::min(first + length, end);
                 ++i)
                output[n] += taps[2 * (i - first)] * samples[i];
    }
}

} // namespace gr::pas::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(add_filtered);
HWY_EXPORT(filtered_energies);
HWY_EXPORT(correlate);
HWY_EXPORT(resample);

void add_filtered(
    const symbol* input, size_t count, const symbol* taps, size_t length, symbol* output)
{
    HWY_DYNAMIC_DISPATCH(add_filtered)(input, count, taps, length, output);
}

void filtered_energies(
    const symbol* input, size_t count, const symbol* taps, size_t length, float* energies)
{
    HWY_DYNAMIC_DISPATCH(filtered_energies)(input, count, taps, length, energies);
}

void correlate(
    const symbol* input, const symbol* error, size_t count, size_t length, symbol* sums)
{
    HWY_DYNAMIC_DISPATCH(correlate)(input, error, count, length, sums);
}

void resample(const symbol* samples,
              size_t size,
              const filter_bank& bank,
              const double* times,
              size_t count,
              symbol* output)
{
    HWY_DYNAMIC_DISPATCH(resample)(samples, size, bank, times, count, output);
}

} // namespace gr::pas
#endif
