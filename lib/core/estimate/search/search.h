// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/search/fitter.h"
#include "core/estimate/search/starts.h"

namespace gr::pas {

// Whoever allows fewer steps than a search needs wants to see them taken from the start.
constexpr int least_search_steps = 10;

// In standard errors: points that show so clearly that no other peak hides in the noise.
constexpr double clear_points = 9;

struct highest_peak {
    candidate fit;
    double lead = HUGE_VAL; //!< In nats, over the best fit at another gain.
};

struct warm_fit {
    candidate fit;
    bool is_final = false; //!< No search is needed.
};

//! Climbs from the model of an earlier window.
warm_fit fit_from(const blind_problem& problem, const model& start);

//! Climbs from many starts, and takes the highest peak. That may be \p earlier's.
highest_peak
search(const blind_problem& problem, const survey& seen, const candidate& earlier);

//! The fit by the shortest way that the symbols allow: from \p start, one peak, or a
//! search.
highest_peak best_fit(const blind_problem& problem, const model* start);

//! Takes \p from a few steps up its peak: until \p tolerance nats are left.
candidate try_start(fitter& fits, const start& from, int steps, double tolerance);

//! Whether two gains in this \p ratio climb one peak, up to the constellation's symmetry.
inline bool
is_on_one_peak(const geometry& shape, complex ratio, const std::vector<double>& pmf)
{
    // In grid units: a typical point moves by less between them.
    constexpr double peak_width = 0.5;
    const double turn = std::remainder(std::arg(ratio), 2 * pi / shape.source.symmetry());
    return std::hypot(std::log(std::abs(ratio)), turn) *
               std::sqrt(shape.mean_energy(pmf)) <
           peak_width;
}

//! Steps of the symmetry that bring \p gain's phase into (-half, half] of \p reference's.
inline int turns_towards(const constellation& points, complex gain, complex reference)
{
    return std::floor(std::arg(reference / gain) / (2 * pi) * points.symmetry() + 0.5);
}

} // namespace gr::pas
