// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/metric.h"

//! Tests of whether the noise is what a Gaussian model assumes.
namespace gr::pas {

/*!
 * Each symbol's slopes of the log-likelihood, all zero on average if the model is right.
 * A symbol that is not finite has none.
 */
struct noise_scores {
    //! Of \p channel with Gaussian noise in place of any heavy tails.
    noise_scores(const model& channel, const symbol* symbols, size_t count);

    //! Roughly the noise's excess kurtosis, and that in standard errors.
    std::pair<double, double> excess_kurtosis() const;

    std::vector<float> strength; //!< Over the variance's logarithm.
    std::vector<float> tails;    //!< Towards heavier tails.
    //! Towards more noise along a point's ring than across it, as phase noise gives.
    //! Zero where the metric splits into the axes.
    std::vector<float> tangential;
    //! Over the mean along each axis, in deviations.
    std::vector<std::vector<float>> axes;
    //! No slope: the symbol's energy, over the mean.
    std::vector<float> energies;
};

/*!
 * The relative variance that the noise's strength has over time, as neighbouring symbols
 * show it; 0 unless they clearly do.
 *
 * Such noise has heavy tails. Single symbols hardly show them, since a far symbol looks
 * like a near one of the next point.
 */
double burstiness(noise_scores scores);

//! Says so if the symbols' noise is clearly not the model's; else gives an empty string.
std::string note_on_noise(const model& channel, const symbol* symbols, size_t count);

} // namespace gr::pas
