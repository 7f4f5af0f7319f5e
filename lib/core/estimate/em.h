// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/family.h"
#include "core/estimate/observations.h"

namespace gr::pas {

//! Parameters, and the E-step at them.
struct em_state {
    parameters guess;
    statistics gathered;
};

//! The sums over all points that decide the gain.
struct gain_sums {
    gain_sums(const geometry& shape, const statistics& gathered);

    complex correlation = 0; //!< Of the residuals with the points.
    double energy = 0;       //!< Of the points.
};

//! The M-step for gain and variance; the distribution stays. \p turn frees the phase.
parameters maximise_channel(const geometry& shape, const em_state& state, bool turn);

struct climb_limits {
    int steps;
    double tolerance; //!< Stop when fewer nats than this are left to gain.
    bool turn;
};

/*!
 * EM, accelerated by limited-memory BFGS. The first step is plain EM, and a step that
 * lowers the likelihood is not taken. Returns the number of E-steps made.
 */
int climb(const geometry& shape,
          const family& distributions,
          observations& data,
          climb_limits limits,
          em_state& state);

} // namespace gr::pas
