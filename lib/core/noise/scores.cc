// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/noise/noise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/noise/scores.cc"
#include <hwy/foreach_target.h>

#include "core/vector_math-inl.h"

/*
 * With z the residual over its deviation, in d dimensions, the slopes are the posterior
 * means of z, of (z^2 - d) / 2, of z^4 - 2 (d + 2) z^2 + d (d + 2), and of the square of
 * z's tangential part less z^2 / 2.
 */
HWY_BEFORE_NAMESPACE();
namespace gr::pas::HWY_NAMESPACE {

void add_scores(const metric_table& table,
                const symbol* symbols,
                size_t count,
                size_t first_axis,
                noise_scores& scores)
{
    // Beyond this z^2, which Gaussian noise hardly reaches, a symbol counts for no more.
    constexpr float farthest = 25;
    const size_t size = table.size();
    const float d = table.is_real ? 1 : 2;
    std::vector<float> inverse_deviations;
    for (const float weight : table.weight)
        inverse_deviations.push_back(std::sqrt(2 * ln2 * weight));
    std::vector<symbol> tangents;
    for (size_t k = 0; k < size; ++k)
        tangents.push_back(std::polar<float>(
            inverse_deviations[k], std::atan2(table.im[k], table.re[k]) + pi / 2));
    const float_buffer space(size * lanes);
    float* metrics = space.data();
    for_each_chunk(
        symbols, count, [&](const symbol* chunk, size_t first, size_t own) HWY_ATTR {
            for (size_t i = 0; i < own; i += lanes) {
                const framed y = load_framed(chunk + i, frame(table.factor));
                const vec peak = fill_narrow_metrics(table, y, metrics);
                vec mass = splat(0), re = mass, im = mass, second = mass, fourth = mass,
                    along = mass;
                for (size_t k = 0; k < size; ++k) {
                    const vec metric = load(metrics + k * lanes),
                              weight = exp2(metric - peak);
                    const vec z2 =
                        hn::Min((splat(table.offset[k]) - metric) * splat(2 * ln2),
                                splat(farthest));
                    const vec pull = weight * splat(inverse_deviations[k]);
                    mass += weight;
                    re = hn::MulAdd(pull, y.re - splat(table.re[k]), re);
                    im = hn::MulAdd(pull, y.im - splat(table.im[k]), im);
                    const vec z = y.re * splat(tangents[k].real()) +
                                  y.im * splat(tangents[k].imag());
                    along = hn::MulAdd(weight, hn::Min(z * z, z2), along);
                    second = hn::MulAdd(weight, z2, second);
                    fourth = hn::MulAdd(weight * z2, z2, fourth);
                }
                const auto add = [&](vec value, std::vector<float>& to) HWY_ATTR {
                    float* place = &to[first + i];
                    store(load(place) + hn::IfThenElseZero(hn::IsFinite(peak), value),
                          place);
                };
                const vec share = splat(1) / mass, reach = splat(std::sqrt(farthest));
                add((second * share - splat(d)) * splat(0.5f), scores.strength);
                add((fourth - splat(2 * (d + 2)) * second) * share + splat(d * (d + 2)),
                    scores.tails);
                add(hn::Clamp(re * share, hn::Neg(reach), reach),
                    scores.axes[first_axis]);
                if (table.is_real)
                    continue;
                add(hn::Clamp(im * share, hn::Neg(reach), reach), scores.axes[1]);
                add((along - splat(0.5f) * second) * share, scores.tangential);
            }
        });
}

} // namespace gr::pas::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pas {

HWY_EXPORT(add_scores);

noise_scores::noise_scores(const model& channel, const symbol* symbols, size_t count)
    : strength(padded(count)),
      tails(strength),
      tangential(strength),
      axes(channel.constellation().is_real() ? 1 : 2, strength),
      energies(count)
{
    const model gaussian(
        channel.constellation(), channel.gain(), channel.noise_variance(), channel.pmf());
    const auto factors = factorise(gaussian, metric_of(gaussian));
    const auto kernel = HWY_DYNAMIC_DISPATCH(add_scores);
    for (size_t axis = 0; axis < factors.size(); ++axis)
        kernel(factors[axis].table, symbols, count, axis, *this);
    for (auto* own : { &strength, &tails, &tangential, &axes.front(), &axes.back() })
        own->resize(count);

    // Of the mean: no QAM's corner reaches it, and an outlier must not count for more.
    constexpr float most_energy = 16;
    const float scale = 1 / std::sqrt(channel.mean_noise_variance() *
                                      (1 + std::pow(10, channel.snr_db() / 10)));
    for (size_t i = 0; i < count; ++i) {
        const float own = energy(symbols[i] * scale);
        energies[i] = own < most_energy ? own : 1;
    }
}

} // namespace gr::pas
#endif
