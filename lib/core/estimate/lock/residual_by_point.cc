// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/lock/residual.h"
#include "core/linear_algebra.h"

namespace gr::pas {
namespace {

// The mean square by which the points are displaced, over the noise's: smoothly, or not.
constexpr limit smooth_shift{ 0.11, 6 }, ragged_shift{ 0.045, 3 };
// The variance of the noise's relative power from the inner points to the outer ones.
constexpr limit over_rings{ 0.027, 7 };
// Where outer shells are unused, in grid units: the step in variance to the last one in
// use, and the mean square by which compression has displaced the points.
constexpr limit step_at_edge{ 0.05, 0 }, pushed_in{ 0.02, 0 };
// That shell has at least the first share of the symbols, and all beyond it under the
// second share of its own.
constexpr double least_edge_share = 0.01, unused_share = 0.1;

//! What a smooth law over the plane takes in of the points' means and powers, and what it
//! leaves.
void check_means_and_powers(const fitted_window& window, defect_list& defects)
{
    const geometry& shape = window.shape;
    const statistics& gathered = window.gathered;
    const double variance = window.fitted.grid_variance(), dimensions = shape.dimensions;
    const double rms = std::sqrt(shape.mean_energy(window.fitted.pmf));
    std::vector<std::array<complex, 5>> shift_terms;
    std::vector<std::array<complex, 3>> power_terms;
    std::vector<complex> shifts, powers;
    std::vector<double> counts;
    const double mean_power = sum(gathered.squared) / sum(gathered.count);
    for (size_t k = 0; k < shape.size(); ++k) {
        if (gathered.count[k] < 1)
            continue;
        const complex x = shape.points[k] / rms;
        const double e = energy(x);
        // DC offset, I/Q imbalance and compression displace the points smoothly.
        shift_terms.push_back({ 1, x, std::conj(x), x * e, x * e * e });
        power_terms.push_back({ 1, e, e * e });
        counts.push_back(gathered.count[k]);
        shifts.push_back(gathered.residual[k] /
                         (counts.back() * std::sqrt(dimensions * variance)));
        powers.push_back((gathered.squared[k] / counts.back() - mean_power) /
                         (dimensions * variance));
    }
    if (counts.empty())
        return;
    // Each symbol gives this information on a value.
    const auto check = [&](const std::vector<complex>& values,
                           double information,
                           double freedom,
                           limit allowed) {
        double chi_square = 0;
        for (size_t k = 0; k < values.size(); ++k)
            chi_square += information * counts[k] * energy(values[k]);
        defects.note((chi_square - freedom) / (information * sum(counts)),
                     allowed,
                     lock_verdict::unlike_noise,
                     excess_of_chi_square(chi_square, freedom));
    };
    const auto smooth = smoothed(shift_terms, shifts, counts);
    const double terms = shift_terms[0].size(), others = counts.size() - terms;
    if (!window.is_per_point) {
        check(smooth, dimensions, dimensions * (terms - 1), smooth_shift);
        check(smoothed(power_terms, powers, counts),
              dimensions / 2,
              power_terms[0].size() - 1,
              over_rings);
    }
    for (size_t k = 0; k < shifts.size(); ++k)
        shifts[k] -= smooth[k];
    // Means of a few symbols each are too far from Gaussian for a chi-square.
    if (others > 0 && sum(counts) > 4 * counts.size())
        check(shifts, dimensions, dimensions * others, ragged_shift);
}

//! Outer shells that seem unused may have been compressed onto the last one in use.
//! Symbols then lie near to wrong points, so weak noise does not make a defect
//! harmless.
void check_edge(const fitted_window& window, defect_list& defects)
{
    const geometry& shape = window.shape;
    const statistics& gathered = window.gathered;
    const bool is_grid = bool(shape.source.grid());
    std::vector<double> counts(is_grid ? shape.shells() : shape.ring_energies.size()),
        squares(counts);
    double moved = 0, means = 0, expansion = 0;
    for (size_t k = 0; k < shape.size(); ++k) {
        if (gathered.count[k] < 2)
            continue;
        // About the point's own mean, which takes in one symbol.
        const size_t shell = is_grid ? shell_of(shape.points[k]) : shape.ring_of[k];
        const double own = energy(gathered.residual[k]) / gathered.count[k];
        counts[shell] += gathered.count[k] - 1;
        squares[shell] += gathered.squared[k] - own;
        moved += own;
        ++means;
        expansion += (gathered.residual[k] * std::conj(shape.points[k])).real() *
                     energy(shape.points[k]);
    }
    const double count = sum(counts), variance = sum(squares) / count;
    size_t edge = counts.size() - 1;
    double beyond = 0;
    for (; edge && counts[edge] < least_edge_share * count; --edge)
        beyond += counts[edge];
    if (edge + 1 == counts.size() || !(beyond < unused_share * counts[edge]))
        return;
    // Expansion merges no points.
    defects.note(expansion > 0 ? 0 : (moved - means * variance) / count,
                 pushed_in,
                 lock_verdict::unlike_noise,
                 excess_of_chi_square(shape.dimensions * moved / variance,
                                      shape.dimensions * means));
    if (!edge || !counts[edge - 1])
        return;
    const double step =
        std::abs(squares[edge] / counts[edge] - squares[edge - 1] / counts[edge - 1]);
    const double error =
        window.fitted.grid_variance() *
        std::sqrt(2 * shape.dimensions * (1 / counts[edge] + 1 / counts[edge - 1]));
    defects.note(
        step, step_at_edge, lock_verdict::unlike_noise, step / error - rough_measure);
}

} // namespace

void check_points(const fitted_window& window, defect_list& defects)
{
    check_means_and_powers(window, defects);
    check_edge(window, defects);
}

} // namespace gr::pas
