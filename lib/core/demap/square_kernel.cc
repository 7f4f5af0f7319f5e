// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/demap/kernels.h"
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/demap/square_kernel.cc"
#include <hwy/foreach_target.h>

#include "core/demap/bit_sums-inl.h"

/*
 * The common case. I and Q stay interleaved, a lane each, so one interleaving store puts
 * the LLRs in place. Each value is folded to be positive; a negative level's weight is
 * then its mirror image's, times a power of one exponential.
 */
HWY_BEFORE_NAMESPACE();
namespace gr::pas::HWY_NAMESPACE {

// A smaller ratio counts as zero, since exp2() would round it up.
constexpr float least_exponent = -120;

//! On AVX2, three permutations and six blends are far fewer steps than Highway's general
//! way.
HWY_INLINE void store_interleaved(vec first, vec second, vec third, float* to)
{
#if HWY_TARGET == HWY_AVX2
    const __m256 a =
        _mm256_permutevar8x32_ps(first.raw, _mm256_setr_epi32(0, 3, 6, 1, 4, 7, 2, 5));
    const __m256 b =
        _mm256_permutevar8x32_ps(second.raw, _mm256_setr_epi32(5, 0, 3, 6, 1, 4, 7, 2));
    const __m256 c =
        _mm256_permutevar8x32_ps(third.raw, _mm256_setr_epi32(2, 5, 0, 3, 6, 1, 4, 7));
    _mm256_storeu_ps(to, _mm256_blend_ps(_mm256_blend_ps(a, b, 0x92), c, 0x24));
    _mm256_storeu_ps(to + 8, _mm256_blend_ps(_mm256_blend_ps(a, b, 0x24), c, 0x49));
    _mm256_storeu_ps(to + 16, _mm256_blend_ps(_mm256_blend_ps(a, b, 0x49), c, 0x92));
#else
    hn::StoreInterleaved3(first, second, third, df, to);
#endif
}

//! The label, without its sign bit, of the level that is \p rank from the middle.
template <int bits>
constexpr int label_of_rank(int rank)
{
    const int level = (1 << (bits - 1)) + rank;
    return (level ^ level >> 1) - (1 << (bits - 1));
}

//! I and Q in turn, times the factor of a frame.
class interleaved_frame
{
public:
    HWY_INLINE explicit interleaved_frame(frame by)
        : d_across(splat(by.re)),
          d_up(hn::OddEven(splat(by.im), splat(-by.im)))
    {
    }

    HWY_INLINE vec operator()(const symbol* symbols, size_t i) const
    {
        const float* values = reinterpret_cast<const float*>(symbols);
        const vec raw = load(values + i);
#if HWY_TARGET == HWY_SCALAR
        const vec swapped = splat(values[i ^ 1] * (i % 2 ? -1 : 1));
#else
        const vec swapped = hn::Reverse2(df, raw);
#endif
        return hn::MulAdd(raw, d_across, swapped * d_up);
    }

private:
    const vec d_across, d_up;
};

template <int bits>
HWY_INLINE void store_in_order(const vec* own, float* to)
{
    if constexpr (bits == 2)
        hn::StoreInterleaved2(own[0], own[1], df, to);
    else if constexpr (bits == 3)
        store_interleaved(own[0], own[1], own[2], to);
    else
        hn::StoreInterleaved4(own[0], own[1], own[2], own[3], df, to);
}

#if HWY_TARGET == HWY_AVX2
//! As quantise() would round them. It writes up to eight bytes beyond them.
template <int bits>
HWY_INLINE void store_in_order(const vec* own, int8_t* to, float scale)
{
    // Each half of a packed vector has four values of one bit, then four of the next.
    static constexpr auto order = [] {
        std::array<int8_t, 32> places{};
        for (int i = 0; i < 4 * bits; ++i)
            places[i] = places[i + 16] = i % bits * 4 + i / bits;
        return places;
    }();
    const auto whole = [&](int bit) HWY_ATTR {
        return _mm256_cvtps_epi32((own[std::min(bit, bits - 1)] * splat(scale)).raw);
    };
    const hn::Full256<int8_t> d;
    const hn::Half<decltype(d)> half;
    const hn::Vec256<int8_t> packed{ _mm256_packs_epi16(
        _mm256_packs_epi32(whole(0), whole(1)), _mm256_packs_epi32(whole(2), whole(3))) };
    const auto bytes = hn::TableLookupBytes(hn::Max(packed, hn::Set(d, -127)),
                                            hn::LoadU(d, order.data()));
    hn::StoreU(hn::LowerHalf(half, bytes), half, to);
    hn::StoreU(hn::UpperHalf(half, bytes), half, to + 4 * bits);
}
#endif

//! Max-log LLRs, from metrics that are lines over the value's size.
template <int bits, typename Llr, typename... Scale>
bool demap_by_lines(const symmetric_axis& axis,
                    llr_format format,
                    symbol_span symbols,
                    float least_peak,
                    float* peaks,
                    Llr* llrs,
                    Scale... scale)
{
    constexpr int levels = 1 << (bits - 1), innermost = label_of_rank<bits>(0);
    const interleaved_frame load_value{ frame(axis.factor) };
    float slopes[levels], heights[levels];
    std::copy_n(axis.slopes.begin(), levels, slopes);
    std::copy_n(axis.heights.begin(), levels, heights);
    const vec mirror_slope = splat(4 * axis.centres[innermost]);
    const vec peak_at_zero = splat(least_peak + axis.lines_limit);
    const size_t end = 2 * padded(symbols.size);
    // Compared as integers, sizes keep their order, and NaN is the largest.
    auto largest = hn::Zero(di);
    for (size_t i = 0; i < end; i += lanes) {
        const vec y = load_value(symbols.data, i), size = hn::Abs(y);
        largest = hn::Max(largest, hn::BitCast(di, size));
        HWY_ALIGN float metrics[levels * lanes];
        for (int k = 0; k < levels; ++k)
            store(k == innermost ? splat(0)
                                 : hn::MulAdd(size, splat(slopes[k]), splat(heights[k])),
                  metrics + k * lanes);
        bit_sides best;
        split_by_bit(metrics, bits - 1, metrics, best, larger(), 1);
        vec own[bits];
        own[0] = hn::Xor(hn::MulAdd(size, mirror_slope, load(metrics)), hn::Xor(y, size));
        for (int bit = 1; bit < bits; ++bit)
            own[bit] = best.one[bit] - best.zero[bit];
        for (vec& llr : own)
            llr *= splat(format.scale);
        store_in_order<bits>(own, llrs + bits * i, scale...);
    }
    if (hn::AllTrue(df, peak_at_zero - hn::BitCast(df, largest) >= splat(least_peak)))
        return true;
    for (size_t i = 0; i < end; i += lanes)
        store(peak_at_zero - hn::Abs(load_value(symbols.data, i)), peaks + i);
    return false;
}

//! Exact LLRs from two exponentials a value. Sizes count from the middle of the levels.
template <int bits>
bool demap_by_powers(const symmetric_axis& axis,
                     llr_format format,
                     symbol_span symbols,
                     float least_peak,
                     float* peaks,
                     float* llrs)
{
    constexpr int levels = 1 << (bits - 1);
    const interleaved_frame load_value{ frame(axis.factor) };
    const float step = axis.centres[label_of_rank<bits>(0)];
    float coefficients[levels];
    std::copy_n(axis.coefficients.begin(), levels, coefficients);
    const vec peak_at_zero = splat(least_peak + axis.powers_limit),
              mirror_at_middle = splat(std::exp2(-4 * levels * step * step));
    const size_t end = 2 * padded(symbols.size);
    HWY_ALIGN float values[2 * chunk_size], tops[2 * chunk_size], falls[2 * chunk_size],
        sides[2 * bits * 2 * chunk_size];
    auto is_trusted = peak_at_zero == peak_at_zero;
    for (size_t i = 0; i < end; i += lanes) {
        const vec y = load_value(symbols.data, i), size = hn::Abs(y);
        store(y, values + i);
        store(peak_at_zero - size, peaks + i);
        is_trusted = hn::And(is_trusted, peak_at_zero - size >= splat(least_peak));
        const vec from_middle = size - splat(levels * step);
        store(exp2(from_middle * splat(2 * (levels - 1) * step)), tops + i);
        store(exp2(from_middle * splat(-4 * step)), falls + i);
    }
    for (size_t i = 0; i < end; i += lanes) {
        const vec fall = load(falls + i), ratio = fall * mirror_at_middle;
        vec weights[levels], power = load(tops + i), ratios = splat(1);
        for (int rank = levels - 1; rank >= 0; --rank, power *= fall)
            weights[rank] = power * splat(coefficients[rank]);
        // The mirror images' sum lacks its first ratio, which could make it underflow.
        HWY_ALIGN float pairs[levels * lanes];
        bit_sides sums;
        for (int rank = 0; rank < levels; ++rank, ratios *= ratio * ratio) {
            const vec mirror = weights[rank] * ratios;
            sums.one[0] = rank ? sums.one[0] + weights[rank] : weights[rank];
            sums.zero[0] = rank ? sums.zero[0] + mirror : mirror;
            store(hn::MulAdd(mirror, ratio, weights[rank]),
                  pairs + label_of_rank<bits>(rank) * lanes);
        }
        split_by_bit(pairs, bits - 1, pairs, sums, add(), 1);
        for (int bit = 0; bit < bits; ++bit) {
            store(sums.zero[bit], sides + 2 * (bits * i + bit * lanes));
            store(sums.one[bit], sides + 2 * (bits * i + bit * lanes) + lanes);
        }
    }
    for (size_t i = 0; i < end; i += lanes) {
        const vec y = load(values + i), size = hn::Abs(y);
        vec own[bits];
        for (int bit = 0; bit < bits; ++bit) {
            const float* pair = sides + 2 * (bits * i + bit * lanes);
            own[bit] = log2_ratio(load(pair + lanes), load(pair));
        }
        own[0] = hn::Xor(hn::MulAdd(size, splat(4 * step), own[0]), hn::Xor(y, size));
        for (vec& llr : own)
            llr *= splat(format.scale);
        store_in_order<bits>(own, llrs + bits * i);
    }
    return hn::AllTrue(df, is_trusted);
}

//! Each bit's max-log LLR of a positive value, from the positive levels' metrics.
template <int bits>
HWY_INLINE void
folded_max_log(const float* centres, vec size, const float* metrics, vec peak, vec* llrs)
{
    constexpr int levels = 1 << (bits - 1);
    vec mirror_peak = size;
    for (int k = 0; k < levels; ++k) {
        const vec mirror =
            hn::NegMulAdd(size, splat(4 * centres[k]), load(metrics + k * lanes));
        mirror_peak = k ? hn::Max(mirror_peak, mirror) : mirror;
    }
    llrs[0] = peak - mirror_peak;
    HWY_ALIGN float scratch[levels * lanes];
    max_log_llrs(metrics, bits - 1, scratch, llrs + 1);
}

//! Writes each bit's summed weights, where it is 0 and where it is 1, in turn.
template <int bits>
HWY_INLINE void
folded_sums(float innermost, vec size, const float* metrics, vec peak, float* sides)
{
    constexpr int levels = 1 << (bits - 1);
    const weigher weigh(peak, headroom);
    const vec exponent = size * splat(-4 * innermost);
    vec ratio = hn::IfThenElseZero(exponent > splat(least_exponent), exp2(exponent));
    const vec ratio_step = ratio * ratio;
    HWY_ALIGN float pairs[levels * lanes];
    bit_sides sums;
#pragma GCC unroll 8
    for (int rank = 0; rank < levels; ++rank, ratio *= ratio_step) {
        const size_t at = label_of_rank<bits>(rank) * lanes;
        const vec weight = weigh(load(metrics + at)), mirror = weight * ratio;
        sums.one[0] = rank ? sums.one[0] + weight : weight;
        sums.zero[0] = rank ? sums.zero[0] + mirror : mirror;
        store(weight + mirror, pairs + at);
    }
    split_by_bit(pairs, bits - 1, pairs, sums, add(), 1);
    for (int bit = 0; bit < bits; ++bit) {
        store(sums.zero[bit], sides + 2 * bit * lanes);
        store(sums.one[bit], sides + (2 * bit + 1) * lanes);
    }
}

//! In three short loops: the processor cannot overlap the turns of one long one.
template <int bits, bool exact, bool has_precisions>
bool demap_sized_square(const symmetric_axis& axis,
                        llr_format format,
                        symbol_span symbols,
                        float least_peak,
                        float* peaks,
                        float* llrs)
{
    constexpr int levels = 1 << (bits - 1);
    if (!exact && !has_precisions && axis.lines_limit)
        return demap_by_lines<bits>(axis, format, symbols, least_peak, peaks, llrs);
    if constexpr (exact && !has_precisions && bits < symmetric_axis::most_bits)
        if (axis.powers_limit)
            return demap_by_powers<bits>(axis, format, symbols, least_peak, peaks, llrs);
    const interleaved_frame load_value{ frame(axis.factor) };
    float centres[levels], offsets[levels];
    std::copy_n(axis.centres.begin(), levels, centres);
    std::copy_n(axis.offsets.begin(), levels, offsets);
    constexpr size_t most = 2 * chunk_size;
    HWY_ALIGN float values[most], metrics[levels * most], sides[2 * bits * most];
    const size_t end = 2 * padded(symbols.size);
    HWY_ALIGN float precisions[most];
    for (size_t i = 0; has_precisions && i < end / 2; ++i)
        precisions[2 * i] = precisions[2 * i + 1] = symbols.precisions[i];
    const auto weighted = [&](vec value, size_t i) HWY_ATTR {
        return has_precisions ? value * load(precisions + i) : value;
    };

    auto is_trusted = splat(0) == splat(0);
    for (size_t i = 0; i < end; i += lanes) {
        const vec y = load_value(symbols.data, i), size = hn::Abs(y);
        vec peak = size;
        for (int k = 0; k < levels; ++k) {
            const vec distance = size - splat(centres[k]);
            const vec metric =
                hn::NegMulAdd(weighted(distance, i), distance, splat(offsets[k]));
            store(metric, metrics + levels * i + k * lanes);
            peak = k ? hn::Max(peak, metric) : metric;
        }
        store(weighted(y, i), values + i);
        store(peak, peaks + i);
        is_trusted = hn::And(is_trusted, peak >= splat(least_peak));
    }
    for (size_t i = 0; exact && i < end; i += lanes)
        folded_sums<bits>(centres[label_of_rank<bits>(0)],
                          hn::Abs(load(values + i)),
                          metrics + levels * i,
                          load(peaks + i),
                          sides + 2 * bits * i);
    for (size_t i = 0; i < end; i += lanes) {
        const vec y = load(values + i), size = hn::Abs(y);
        vec own[bits];
        const auto by_max_log = [&](vec* to) HWY_ATTR {
            folded_max_log<bits>(
                centres, size, metrics + levels * i, load(peaks + i), to);
        };
        if constexpr (exact) {
            vec weakest[bits], least = splat(1);
            for (int bit = 0; bit < bits; ++bit) {
                const float* pair = sides + 2 * (bits * i + bit * lanes);
                const vec zero = load(pair), one = load(pair + lanes);
                own[bit] = log2_ratio(one, zero);
                weakest[bit] = bit ? hn::Min(one, zero) : zero;
                least = hn::Min(least, weakest[bit]);
            }
            if (!hn::AllFalse(df, least < splat(least_sum))) {
                vec coarse[bits];
                by_max_log(coarse);
                for (int bit = 0; bit < bits; ++bit)
                    own[bit] = hn::IfThenElse(
                        weakest[bit] < splat(least_sum), coarse[bit], own[bit]);
            }
        } else {
            by_max_log(own);
        }
        own[0] = hn::Xor(own[0], hn::Xor(y, size));
        for (vec& llr : own)
            llr = in_format(llr, format);
        store_in_order<bits>(own, llrs + bits * i);
    }
    return hn::AllTrue(df, is_trusted);
}

template <bool exact, bool has_precisions>
bool demap_any_square(const symmetric_axis& axis,
                      llr_format format,
                      symbol_span symbols,
                      float least_peak,
                      float* peaks,
                      float* llrs)
{
    const auto sized = axis.bits == 2   ? demap_sized_square<2, exact, has_precisions>
                       : axis.bits == 3 ? demap_sized_square<3, exact, has_precisions>
                                        : demap_sized_square<4, exact, has_precisions>;
    return sized(axis, format, symbols, least_peak, peaks, llrs);
}

bool demap_square(const symmetric_axis& axis,
                  llr_format format,
                  symbol_span symbols,
                  float least_peak,
                  float* peaks,
                  float* llrs)
{
    const auto kernel = symbols.precisions
                            ? (format.exact ? demap_any_square<true, true>
                                            : demap_any_square<false, true>)
                            : (format.exact ? demap_any_square<true, false>
                                            : demap_any_square<false, false>);
    return kernel(axis, format, symbols, least_peak, peaks, llrs);
}

size_t demap_to_bytes([[maybe_unused]] const symmetric_axis& axis,
                      [[maybe_unused]] llr_format format,
                      [[maybe_unused]] symbol_span symbols,
                      [[maybe_unused]] float least_peak,
                      [[maybe_unused]] float scale,
                      [[maybe_unused]] int8_t* bytes)
{
    size_t done = 0;
#if HWY_TARGET == HWY_AVX2
    if (format.exact || !axis.lines_limit || scale * format.limit > float(1 << 30))
        return 0;
    const auto sized = axis.bits == 2   ? demap_by_lines<2, int8_t, float>
                       : axis.bits == 3 ? demap_by_lines<3, int8_t, float>
                                        : demap_by_lines<4, int8_t, float>;
    constexpr size_t most = 4 * chunk_size;
    float peaks[2 * most];
    // The last symbols are left, since each store reaches into the next ones' bytes.
    for (const size_t end = symbols.size / lane_multiple * lane_multiple;
         done + lane_multiple < end;) {
        const symbol_span chunk =
            symbols.part(done, std::min(most, end - lane_multiple - done));
        if (!sized(axis,
                   format,
                   chunk,
                   least_peak,
                   peaks,
                   bytes + 2 * axis.bits * done,
                   scale))
            break;
        done += chunk.size;
    }
#endif
    return done;
}

void quantise(const float* llrs, size_t count, float scale, int8_t* bytes)
{
    const hn::Rebind<int8_t, int_tag> narrow;
    const auto rounded = [&](vec llr) HWY_ATTR {
        return hn::DemoteTo(
            narrow,
            hn::NearestInt(hn::Clamp(llr * splat(scale), splat(-127), splat(127))));
    };
    size_t i = 0;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    // Packing saturates, and a float too large for an integer becomes the lowest one.
    const auto whole = [&](size_t at) HWY_ATTR {
        const __m256 scaled =
            _mm256_mul_ps(_mm256_loadu_ps(llrs + at), _mm256_set1_ps(scale));
        return _mm256_cvtps_epi32(_mm256_min_ps(scaled, _mm256_set1_ps(127)));
    };
    for (; i + 32 <= count; i += 32) {
        const __m256i packed =
            _mm256_packs_epi16(_mm256_packs_epi32(whole(i), whole(i + 8)),
                               _mm256_packs_epi32(whole(i + 16), whole(i + 24)));
        const __m256i ordered = _mm256_permutevar8x32_epi32(
            packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(bytes + i),
                            _mm256_max_epi8(ordered, _mm256_set1_epi8(-127)));
    }
#endif
    for (; i + lanes <= count; i += lanes)
        hn::StoreU(rounded(load(llrs + i)), narrow, bytes + i);
    for (; i < count; ++i)
        bytes[i] = hn::GetLane(rounded(splat(llrs[i])));
}

} // namespace gr::pas::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(demap_square);
HWY_EXPORT(demap_to_bytes);
HWY_EXPORT(quantise);

bool demap_square(const symmetric_axis& axis,
                  llr_format format,
                  symbol_span symbols,
                  float least_peak,
                  float* peaks,
                  float* llrs)
{
    return HWY_DYNAMIC_DISPATCH(demap_square)(
        axis, format, symbols, least_peak, peaks, llrs);
}

size_t demap_to_bytes(const symmetric_axis& axis,
                      llr_format format,
                      symbol_span symbols,
                      float least_peak,
                      float scale,
                      int8_t* bytes)
{
    return HWY_DYNAMIC_DISPATCH(demap_to_bytes)(
        axis, format, symbols, least_peak, scale, bytes);
}

void quantise(const float* llrs, size_t count, float scale, int8_t* bytes)
{
    HWY_DYNAMIC_DISPATCH(quantise)(llrs, count, scale, bytes);
}

} // namespace gr::pas
#endif
