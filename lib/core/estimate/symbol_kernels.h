// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/problem.h"
#include "core/metric.h"

//! The estimator's passes over single symbols.
namespace gr::pas {

//! The E-step, for a table whose metric is the log2 of a density.
statistics gather_posteriors(const metric_table& table, symbol_span symbols);

//! Each symbol's squared distance to the nearest entry of a distance_table().
std::vector<float> nearest_distances(const metric_table& table, symbol_span symbols);

//! 1 on a point, and about a quarter halfway to the next.
inline float closeness(float squared_distance)
{
    return squared_distance < 25 ? std::exp(-1.4f * squared_distance) : 0;
}

//! -cos(pi u) of each symbol times \p factor, averaged over its \p dimensions.
std::vector<float> grid_ripple(symbol_span symbols, complex factor, int dimensions);

//! Whether any symbol is zero or not finite.
bool any_suspect(symbol_span symbols);

} // namespace gr::pas
