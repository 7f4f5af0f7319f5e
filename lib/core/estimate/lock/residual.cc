// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/lock/residual.h"
#include "core/estimate/observations/observations.h"
#include "core/estimate/observations/symbol_kernels.h"
#include "core/linear_algebra.h"
#include "core/noise/noise.h"

namespace gr::pas {
namespace {

// The variance of the noise's relative power: over time, and over a period.
constexpr limit over_time{ 0.15, 3 }, over_period{ 0.08, 4 };
// The same between I and Q, where it is right in the mean, and harms only the rate.
constexpr limit over_axes{ 0.33, 2 };
// And between a ring's tangent and its radius.
constexpr limit over_directions{ 0.1, 4 };
// The share of the symbols that the signal is missing from.
constexpr limit missing_share{ 0.042, -2 };
// The share of outliers. Impulses stay below the first, and the outer ring of a larger
// modulation does not. Those near the points mean that others have landed among them.
constexpr limit all_outliers{ 0.03, 0 }, near_outliers{ 0.001, 0 };
// The error of the variance that a grid's harmonic implies; off a grid, the kurtosis.
constexpr limit peakedness{ 0.068, 1 }, heavy_tails{ 0.13, 1 }, light_tails{ 0.6, 3 };
// The share of the noise that is a copy of the nearest symbols.
constexpr limit interference{ 0.4, 3 };

// In standard errors: the allowance for trying blocks of many lengths.
constexpr double many_lengths = 0.5;
// Briefer changes of the noise's power count as heavy tails.
constexpr size_t shortest_block = 16;
// Symbols count against the signal where their evidence is under this share of the usual.
constexpr double weak_share = 0.4;
// In nats, beyond the logarithm of the number of places or periods that are tried.
// Powers have a longer tail than a Gaussian, so chance comes near it in short windows.
constexpr double clear_nats = 11;

double variance_of(const std::vector<float>& values)
{
    const size_t count = values.size();
    const double mean = sum(values.data(), count) / count;
    // Single precision resolves no less.
    return std::max(dot(values.data(), values.data(), count) / count - square(mean),
                    1e-6 * square(mean) + impossible);
}

//! The sums of every \p length values.
template <size_t length>
std::vector<float> block_sums(const std::vector<float>& values)
{
    std::vector<float> sums(values.size() / length);
    for (size_t i = 0; i < sums.size(); ++i) {
        // Summed as two halves first, which compilers vectorise.
        float pairs[length / 2];
        for (size_t j = 0; j < length / 2; ++j)
            pairs[j] = values[length * i + j] + values[length * i + length / 2 + j];
        sums[i] = std::reduce(pairs, pairs + length / 2);
    }
    return sums;
}

//! The fit's deviation, or the outer points' if they have a larger one of their own.
double judged_deviation(const fitted_window& window)
{
    if (!window.is_per_point)
        return window.fitted.deviation();
    std::vector<double> weights = window.refined.pmf;
    for (size_t k = 0; k < weights.size(); ++k)
        weights[k] *= window.refined.variances[k];
    const double outer =
        window.shape.mean_energy(weights) / window.shape.mean_energy(window.refined.pmf);
    return std::sqrt(std::max(window.fitted.grid_variance(), outer));
}

class residual
{
public:
    residual(const fitted_window& window, const evidence& found)
        : defects{ judged_deviation(window) },
          d_window(window),
          d_found(found),
          d_evidence_sums(block_sums<shortest_block>(found.values)),
          d_part(beginning(window.symbols))
    {
        const geometry& shape = window.shape;
        const complex factor = 1.0 / window.fitted.gain;
        const float re = factor.real(), im = factor.imag();
        d_axes.fill(std::vector<float>(d_part.size));
        for (size_t i = 0; i < d_part.size; ++i) {
            const symbol y = d_part.data[i];
            d_axes[0][i] = y.real() * re - y.imag() * im;
            d_axes[1][i] = y.real() * im + y.imag() * re;
        }
        if (window.is_per_point || !shape.is_plane_grid()) {
            const point_parameters judged = window.is_per_point
                                                ? window.refined
                                                : for_each_point(shape, window.fitted);
            d_scores.emplace(model_of(shape, judged, window.is_per_point, {}),
                             window.symbols.data,
                             window.symbols.size);
        }
        // A grid's harmonic is at hand, and tells the noise's power nearly as well as its
        // score does.
        if (!d_scores) {
            d_sensitivity = harmonic_sensitivity();
            d_variance = variance_of(found.values);
            for (const complex axis : { complex(1), complex(0, -1) })
                d_slopes.push_back(grid_harmonic(d_part, factor * axis, 1, 0.5));
            return;
        }
        d_slopes = std::move(d_scores->axes);
        d_variance = variance_of(d_scores->strength);
        d_sensitivity = std::min(d_variance, shape.dimensions / 2.0);
    }

    //! Whether the noise is Gaussian.
    void check_shape()
    {
        const double excess = d_found.strength - d_found.expected;
        const auto [size, errors] =
            d_scores ? d_scores->excess_kurtosis()
                     : std::pair(excess / d_sensitivity,
                                 excess * std::sqrt(powers().size() / d_variance));
        if (size < 0 || !d_window.refined.tail)
            defects.note(std::abs(size),
                         !d_scores  ? peakedness
                         : size > 0 ? heavy_tails
                                    : light_tails,
                         lock_verdict::unlike_noise,
                         std::abs(errors));
    }

    //! The spread of the noise's power between I and Q.
    void check_axes()
    {
        if (!d_window.shape.is_plane_grid())
            return;
        const symbol_span part = beginning(d_window.symbols, symbols_to_show(over_axes));
        const auto in_phase = grid_harmonic(part, 1.0 / d_window.fitted.gain, 1);
        const double excess =
            (sum(in_phase.data(), part.size) - sum(d_found.values.data(), part.size)) /
            part.size;
        defects.note(square(excess / harmonic_sensitivity()),
                     over_axes,
                     lock_verdict::unbalanced,
                     std::abs(excess) * std::sqrt(2 * part.size / variance_of(in_phase)));
    }

    //! The spread of the noise's power between the tangent and the radius.
    void check_directions()
    {
        if (d_window.shape.dimensions == 1)
            return;
        std::vector<float> values;
        double excess, sensitivity;
        if (d_scores) {
            values = d_scores->tangential;
            excess = sum(values.data(), values.size()) / values.size();
            sensitivity = variance_of(values);
        } else {
            // Such noise correlates I and Q, with the sign of the quadrant.
            values.resize(d_part.size);
            double squares = 0;
            for (size_t i = 0; i < d_part.size; ++i) {
                const float product = d_axes[0][i] * d_axes[1][i];
                values[i] = d_slopes[0][i] * d_slopes[1][i] * product;
                squares += square(product);
            }
            const double variance = d_window.fitted.grid_variance(),
                         scale = square(pi * d_found.expected) * variance;
            excess = scale * variance - sum(values.data(), d_part.size) / d_part.size;
            sensitivity = 2 * scale * squares /
                          (d_part.size * d_window.shape.mean_energy(d_window.fitted.pmf));
        }
        defects.note(square(excess / sensitivity),
                     over_directions,
                     lock_verdict::unlike_noise,
                     excess * std::sqrt(values.size() / variance_of(values)) -
                         rough_measure);
    }

    //! The residual's correlation with the two symbols on each side. Noise that is only
    //! coloured has some too, and does no harm, so this never ends lock.
    void check_neighbours()
    {
        const auto& [re, im] = d_axes;
        const size_t count = d_part.size - 4;
        const double re_energy = dot(re.data(), re.data(), count) + impossible,
                     im_energy = dot(im.data(), im.data(), count) + impossible;
        double chi_square = 0, information = 0;
        for (const auto& slope : d_slopes) {
            const double power = dot(&slope[2], &slope[2], count) / count;
            information +=
                d_scores
                    ? power
                    : square(pi * d_window.fitted.deviation() * d_found.expected) / power;
            for (const size_t place : { 0, 1, 3, 4 })
                chi_square += (square(dot(&slope[2], &re[place], count)) / re_energy +
                               square(dot(&slope[2], &im[place], count)) / im_energy) /
                              power;
        }
        const double freedom = 8 * d_slopes.size();
        defects.note(
            (chi_square - freedom) / (count * information),
            interference,
            lock_verdict::correlated,
            std::min(excess_of_chi_square(chi_square, freedom), clear_deviation));
    }

    //! The spread of the noise's power among blocks of every length.
    void check_time()
    {
        std::vector<float> sums =
            d_scores ? block_sums<shortest_block>(powers()) : d_evidence_sums;
        for (double length = shortest_block; sums.size() >= 2;
             length *= 2, sums = block_sums<2>(sums)) {
            const double freedom = sums.size() - 1;
            const double ratio =
                variance_of(sums) * sums.size() / (freedom * length * d_variance);
            defects.note((ratio - 1) * d_variance / (length * square(d_sensitivity)),
                         over_time,
                         lock_verdict::unsteady,
                         excess_of_chi_square(ratio * freedom, freedom) - many_lengths);
        }
    }

    //! The lines in the periodogram of the noise's power.
    void check_periods()
    {
        const size_t size = symbols_to_show(over_period),
                     count = std::min(size, powers().size());
        std::vector<float> values(size);
        const float mean = sum(powers().data(), count) / count;
        for (size_t i = 0; i < count; ++i)
            values[i] = powers()[i] - mean;
        const double noise = dot(values.data(), values.data(), count);
        const double clear = noise * (std::log(count / 2.0) + clear_nats);
        const auto spectrum = fourier_transform(values);
        double lines = 0;
        // Fewer than four cycles are no period.
        for (size_t bin = 4 * size / count; bin < spectrum.size(); ++bin)
            if (energy(spectrum[bin]) > clear)
                lines += 2 * (energy(spectrum[bin]) - noise) / (double(size) * count);
        defects.note(lines / square(d_sensitivity), over_period, lock_verdict::periodic);
    }

    //! Symbols of something else: outliers, and the stretch in which the points show
    //! least.
    void check_foreign_symbols()
    {
        const size_t count = d_window.symbols.size;
        defects.note(
            double(d_window.outliers) / count, all_outliers, lock_verdict::outliers);
        // Beyond twice the constellation's radius, an outlier is wild, and tells of no
        // others.
        const double edge = 4 * energy(d_window.fitted.gain) *
                            square(d_window.shape.radius + outlier_gate(d_window.fitted));
        if (d_window.outliers) {
            size_t wild = 0;
            for (const symbol y : d_window.symbols)
                wild += !(energy(y) < edge);
            defects.note((double(d_window.outliers) - wild) / count,
                         near_outliers,
                         lock_verdict::outliers,
                         double(d_window.outliers) - wild + 1);
        }
        // A CUSUM of the log-likelihood ratio between no points and the window's.
        const float strength = d_found.strength, weight = strength / d_found.variance;
        const float weak = weak_share * shortest_block * strength;
        float nats = 0, most_nats = 0, length = 0, longest = 0;
        for (const float own : d_evidence_sums) {
            nats = std::max(nats + weight * (weak - own), 0.0f);
            length = nats > 0 ? length + shortest_block : 0;
            longest = nats > most_nats ? length : longest;
            most_nats = std::max(most_nats, nats);
        }
        // Those of them that are outliers have done no harm.
        const double missing = (1 - weak_share) * longest +
                               most_nats / (weight * strength) - d_window.outliers;
        if (most_nats > clear_nats)
            defects.note(missing / count, missing_share, lock_verdict::unsteady);
    }

    defect_list defects;

private:
    //! For each symbol, a value that moves by the sensitivity with the logarithm of its
    //! noise's power.
    const std::vector<float>& powers() const
    {
        return d_scores ? d_scores->strength : d_found.values;
    }

    double harmonic_sensitivity() const
    {
        return square(pi) * d_window.fitted.grid_variance() / 2 *
               std::max(d_found.expected, d_found.strength);
    }

    //! A power of two: enough symbols to show a defect at its limit, or all.
    size_t symbols_to_show(limit allowed) const
    {
        // Three times the nats that a line in the periodogram needs.
        const double needed = 3 * clear_nats * d_variance / square(d_sensitivity) *
                              defects.harm(1, allowed);
        size_t size = 1024;
        while (size < std::min({ needed, 32768.0, double(powers().size()) }))
            size *= 2;
        return size;
    }

    const fitted_window& d_window;
    const evidence& d_found;
    const std::vector<float> d_evidence_sums; //!< Over the shortest blocks.
    //! Unless one gain puts the points on a plane grid.
    std::optional<noise_scores> d_scores;
    const symbol_span d_part;
    //! Of that part: its I and Q in grid units, and a value for each axis that is odd in
    //! the residual.
    std::array<std::vector<float>, 2> d_axes;
    std::vector<std::vector<float>> d_slopes;
    double d_sensitivity, d_variance; //!< Of the powers.
};

} // namespace

defect test_residual(const fitted_window& window, const evidence& found)
{
    residual checks(window, found);
    checks.check_foreign_symbols();
    if (window.fitted.deviation() < negligible_deviation)
        return checks.defects.largest;
    checks.check_shape();
    checks.check_axes();
    checks.check_directions();
    checks.check_neighbours();
    check_points(window, checks.defects);
    checks.check_time();
    checks.check_periods();
    return checks.defects.largest;
}

} // namespace gr::pas
