// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/observations.h"
#include "core/estimate/symbol_kernels.h"

namespace gr::pas {

symbol_set::symbol_set(const geometry& shape,
                       symbol_span symbols,
                       const parameters& guess)
    : d_shape(shape),
      d_gain(guess.gain),
      d_gate(outlier_gate(guess))
{
    const auto distances = nearest_distances(
        distance_table(shape.points, shape.dimensions == 1, 1.0 / guess.gain), symbols);
    d_symbols.reserve(symbols.size);
    for (size_t i = 0; i < symbols.size; ++i)
        if (distances[i] <= square(d_gate)) {
            d_symbols.push_back(symbols.data[i]);
            d_farthest = std::max<double>(d_farthest, distances[i]);
        }
    d_farthest = std::sqrt(d_farthest);
    kept = d_symbols.size();
    d_dropped = kept < symbols.size;
}

statistics symbol_set::expect(const parameters& guess)
{
    return expect(
        point_parameters{ guess.gain,
                          d_shape.points,
                          std::vector<double>(d_shape.size(), guess.grid_variance()),
                          guess.pmf });
}

statistics symbol_set::expect(const point_parameters& guess) const
{
    const double dimensions = d_shape.dimensions;
    metric_table table = distance_table(guess.means, dimensions == 1, 1.0 / guess.gain);
    for (size_t k = 0; k < table.size(); ++k) {
        table.weight[k] = 1 / (2 * ln2 * guess.variances[k]);
        table.offset[k] = std::log2(guess.pmf[k] + 1e-30) -
                          dimensions / 2 * std::log2(2 * pi * guess.variances[k]);
    }
    statistics gathered =
        gather_posteriors(table, { d_symbols.data(), d_symbols.size() });
    gathered.log_likelihood -= kept * dimensions * std::log(std::abs(guess.gain));
    return gathered;
}

bool symbol_set::suits(const parameters& guess) const
{
    const double gate = outlier_gate(guess);
    const double moved = std::abs(guess.gain / d_gain - 1.0) * d_shape.radius;
    return d_farthest < 1.2 * gate && !(d_dropped && gate + moved > 1.2 * d_gate);
}

} // namespace gr::pas
