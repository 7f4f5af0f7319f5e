// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/lock/lock.h"
#include "core/estimate/observations/observations.h"

/*
 * Symbols can lie on the points, with the model's noise, and still not be those that were
 * sent. Each function here is one other way for that to come about.
 */
namespace gr::pas {
namespace {

// A lead of fewer nats may be chance, unless the points show by so many standard errors.
constexpr double clear_lead = 4, plain_evidence = 7;
// Of the power: a correlation or an imbalance that a fit may have mistaken for points.
constexpr double gross_defect = 0.2;
// Two neighbours show most echoes. A guessed modulation must be free of far ones too.
constexpr size_t near_lags = 2, echo_lags = 128;
// Interference leaves at least this share of its power as noise around the points.
constexpr double least_interference = 0.05;
// In bit. A tone visits no more than eight points, if it stays on points at all.
constexpr double entropy_of_a_tone = 3.1;
// Real points keep this share of the circularity coefficient that their noise leaves.
constexpr double flatness_of_a_line = 0.6;
// A point with less than this share of an even probability is unused.
constexpr double unused_level = 0.1;
// No shaping leaves a quarter of the points unused within the radius of 90% of the
// symbols.
constexpr double bulk_share = 0.9, most_holes = 0.25;
// Of the energy, relative to its mean: points that are as good as on one ring.
constexpr double one_ring_variance = 0.02;
// A limiter that holds this share of the symbols hides about 0.2 dB of their noise.
constexpr double most_clipped = 0.025;

bool is_another_gain(const fitted_window& window, const evidence& found)
{
    // One ring that shows says nothing of the others.
    const bool is_plain = window.lead >= 0 && found.significance() >= plain_evidence &&
                          !has_blurred_rings(window.shape, window.fitted);
    return window.lead < clear_lead && !is_plain;
}

//! A DC offset moves symbols onto other points, and leaves the far edge unused.
bool is_dc_offset(const fitted_window& window)
{
    const auto& points = window.shape.points;
    const auto& pmf = window.fitted.pmf;
    const complex centre =
        std::reduce(points.begin(), points.end()) / double(points.size());
    const complex mean =
        std::inner_product(pmf.begin(), pmf.end(), points.begin(), -centre);
    const double shift = std::abs(mean),
                 spread =
                     std::max(window.shape.mean_energy(pmf) - energy(mean + centre), 0.0);
    const double chance = 4 * std::sqrt(spread / window.symbols.size);
    // Half a spacing is nearer to the next point than to none. A constant on the
    // innermost point has just that.
    if (shift < 0.9 * std::min(1 + chance, window.shape.radius))
        return false;
    std::vector<double> depths;
    for (const complex point : points)
        depths.push_back(-(point * std::conj(mean)).real() / shift);
    const double edge = *std::max_element(depths.begin(), depths.end()) - 1;
    double mass = 0, even_mass = 0;
    for (size_t k = 0; k < points.size(); ++k)
        if (depths[k] > edge) {
            mass += pmf[k];
            even_mass += 1.0 / points.size();
        }
    return mass < unused_level * even_mass / 4;
}

//! A sum of symbols lies on the grid too, and so do MSK and some tones.
bool is_echo_or_tone(const fitted_window& window, const moments& seen, double noise_share)
{
    // Symbols in an odd order are still symbols, if the modulation is known.
    const bool is_only_ordered =
        !window.is_modulation_guessed && window.follows_law &&
        entropy(window.fitted.pmf) > entropy_of_a_tone &&
        noise_share <= least_interference * square(seen.correlation);
    // If it is guessed, an echo that is not in the noise has become part of the points.
    const bool makes_points = window.is_modulation_guessed &&
                              seen.correlation > seen.chance &&
                              noise_share < square(seen.correlation) / 2;
    return makes_points || (std::max(seen.correlation, seen.correlation_of_squares) >
                                gross_defect + seen.chance &&
                            !is_only_ordered);
}

//! A line of symbols passes for some points of a plane, and a plane's shadow for a line.
bool has_other_dimensions(const fitted_window& window,
                          const moments& seen,
                          double noise_share,
                          double ceiling)
{
    if (window.shape.dimensions == 2) {
        const double most =
            (window.is_modulation_guessed ? gross_defect : flatness_of_a_line) +
            seen.chance;
        return window.shape.source.symmetry() > 2 && std::abs(seen.circularity) > most &&
               std::abs(moments(window.symbols, ceiling, 0).circularity) > most;
    }
    const double along = (moments(window.symbols, ceiling, 0).circularity *
                          std::polar(1.0, -2 * std::arg(window.fitted.gain)))
                             .real();
    const double expected = (1 - noise_share) / (1 + noise_share);
    return along < (window.is_modulation_guessed ? square(expected) - 0.02
                                                 : flatness_of_a_line * expected);
}

//! PSK lies near to an outer ring of most constellations, at one gain or another.
bool is_psk(const fitted_window& window)
{
    const geometry& shape = window.shape;
    const double mean = shape.mean_energy(window.fitted.pmf);
    double variance = 0;
    for (size_t k = 0; k < shape.size(); ++k)
        variance += window.fitted.pmf[k] * square(energy(shape.points[k]) / mean - 1);
    return variance < one_ring_variance && mean > 2 * shape.ring_energies[0];
}

//! Any points are near to some of a fine grid, but they leave most of it unused.
bool is_another_modulation(const fitted_window& window)
{
    const geometry& shape = window.shape;
    const auto& pmf = window.fitted.pmf;
    std::vector<double> rings(shape.ring_energies.size()), bulk;
    for (size_t k = 0; k < pmf.size(); ++k)
        rings[shape.ring_of[k]] += pmf[k];
    std::partial_sum(rings.begin(), rings.end(), rings.begin());
    const int last =
        std::lower_bound(rings.begin(), rings.end(), bulk_share) - rings.begin();
    for (size_t k = 0; k < pmf.size(); ++k)
        if (shape.ring_of[k] <= last)
            bulk.push_back(pmf[k]);
    return quantile(bulk, most_holes) < unused_level / bulk.size();
}

} // namespace

bool is_clipped(const fitted_window& window, const moments& seen)
{
    return seen.clipped > most_clipped &&
           window.fitted.deviation() > negligible_deviation;
}

lock_verdict test_rivals(const fitted_window& window, const evidence& found)
{
    const auto& [gain, variance, pmf] = window.fitted;
    const double ceiling =
        energy(gain) * square(window.shape.radius + outlier_gate(window.fitted));
    const moments seen(beginning(window.symbols),
                       ceiling,
                       window.is_modulation_guessed ? echo_lags : near_lags);
    const double noise = window.shape.dimensions * window.fitted.grid_variance();
    const double noise_share = noise / (noise + window.shape.mean_energy(pmf));
    if (is_clipped(window, seen))
        return lock_verdict::unlike_noise;
    if (is_echo_or_tone(window, seen, noise_share))
        return lock_verdict::correlated;
    const bool may_be_one_sided = window.has_dc && window.shape.dimensions == 1;
    if (!may_be_one_sided &&
        (is_dc_offset(window) ||
         (window.is_modulation_guessed && seen.offset > gross_defect + seen.chance)))
        return lock_verdict::off_centre;
    if (has_other_dimensions(window, seen, noise_share, ceiling))
        return lock_verdict::unbalanced;
    if (is_psk(window) || (window.is_modulation_guessed && is_another_modulation(window)))
        return lock_verdict::no_points;
    return is_another_gain(window, found) ? lock_verdict::ambiguous
                                          : lock_verdict::locked;
}

} // namespace gr::pas
