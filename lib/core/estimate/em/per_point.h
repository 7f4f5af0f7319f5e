// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/observations/observations.h"
#include "core/estimate/search/family.h"
#include <functional>

namespace gr::pas {

struct per_point_problem {
    //! The E-step on the even symbols (0) or the odd ones (1).
    std::function<statistics(int half, const point_parameters&)> expect;
    //! Null to keep the distribution.
    const family* distributions;
    //! Roughly, the share of the information that is left with the points unknown.
    double information_share;
    int max_steps = std::numeric_limits<int>::max();
    noise_tail tail = {}; //!< It stays as it is; the common variance is the narrow one.
    bool is_blind = false;
    bool is_intensity = false; //!< Real points' noise may then rise from one edge.
};

struct per_point_fit {
    point_parameters points;
    int steps;
    double log_likelihood;
};

/*!
 * Gives each point its own mean and variance, starting from a fit with common ones.
 *
 * Both are drawn towards a smooth law over the plane, as strongly as the data suggest,
 * so that a rare point follows its neighbours and a linear channel stays linear.
 */
per_point_fit fit_per_point(const geometry& shape,
                            const parameters& common,
                            const per_point_problem& problem);

} // namespace gr::pas
