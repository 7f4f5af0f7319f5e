// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/observations.h"

//! Between the estimator's grid units and the public model.
namespace gr::pas {

inline parameters parameters_of(const geometry& shape, const model& channel)
{
    const complex gain = channel.mean_gain() * shape.unit;
    const double variance = channel.mean_noise_variance() / shape.dimensions;
    return { gain, std::max(variance, least_variance * energy(gain)), channel.pmf() };
}

inline model model_of(const geometry& shape, const parameters& fitted, fit_report report)
{
    return model(shape.source,
                 { fitted.gain / shape.unit },
                 { fitted.variance * shape.dimensions },
                 fitted.pmf,
                 std::move(report));
}

inline model
model_of(const geometry& shape, const point_parameters& fitted, fit_report report)
{
    std::vector<complex> gains;
    std::vector<double> variances;
    for (size_t k = 0; k < shape.size(); ++k) {
        const complex point = shape.points[k];
        gains.push_back(fitted.gain / shape.unit *
                        (energy(point) > 1e-12 ? fitted.means[k] / point : 1));
        variances.push_back(fitted.variances[k] * energy(fitted.gain) * shape.dimensions);
    }
    return model(shape.source, gains, variances, fitted.pmf, std::move(report));
}

} // namespace gr::pas
