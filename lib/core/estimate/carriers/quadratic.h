// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/carriers/pooling.h"
#include "core/numbers.h"
#include <array>

namespace gr::pas::scoring {

//! A carrier's parameters: the logarithms of its gain and variance, and how far its
//! distribution is tilted from the base: asinh of nu times the points' mean energy.
enum parameter { log_variance, tilt, log_gain, phase, parameter_count };
using values = std::array<double, parameter_count>;

//! The slope of one carrier's log-likelihood, and its Fisher information.
struct quadratic {
    values slope = {};
    std::array<values, parameter_count> information = {};

    void add(const values& score)
    {
        for (int a = 0; a < parameter_count; ++a) {
            slope[a] += score[a];
            for (int b = 0; b < parameter_count; ++b)
                information[a][b] += score[a] * score[b];
        }
    }

    //! Scores far from the top overstate it. It is never more than with \p known points.
    void bound(const values& known, double least_share)
    {
        for (int a = 0; a < parameter_count; ++a) {
            const double factor =
                std::sqrt(std::min(known[a] / (information[a][a] + impossible), 1.0));
            for (int b = 0; b < parameter_count; ++b) {
                information[a][b] *= factor;
                information[b][a] *= factor;
            }
            information[a][a] += least_share * known[a];
        }
    }

    belief about(int a, double now) const
    {
        const double precision = std::max(information[a][a], 0.0);
        return { now + slope[a] / (precision + 1e-9), precision };
    }

    //! Integrates parameter \p b out, under a \p prior on its step.
    void eliminate(int b, belief prior)
    {
        const values row = information[b];
        const double pivot = row[b] + prior.precision + impossible,
                     pull = slope[b] + prior.precision * prior.mean;
        for (int a = 0; a < parameter_count; ++a) {
            slope[a] -= row[a] * pull / pivot;
            for (int c = 0; c < parameter_count; ++c)
                information[a][c] -= row[a] * row[c] / pivot;
        }
    }
};

} // namespace gr::pas::scoring
