// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/search/refinement.h"

//! Fits to symbols whose noise differs: by their carrier, or by a factor that is known.
namespace gr::pas {

//! The usable symbols, in their order.
struct carrier_window {
    const geometry& shape;
    const estimate_options& options;
    std::vector<symbol> symbols = {};
    std::vector<float> noise = {}; //!< Relative, with a harmonic mean of 1.
    std::vector<uint64_t> carrier_of = {};

    side_information side() const { return { noise.data(), 0, carrier_of.data() }; }
    //! The options for a fit of one carrier, at equal noise.
    estimate_options plain_options() const
    {
        estimate_options plain = options;
        plain.carriers = 1;
        return plain;
    }
};

//! A first model, from searches on the whole band and on ever smaller parts of it.
model search_bands(const carrier_window& window);

//! Above this grid variance, a carrier shows little but its power.
constexpr double hiding_variance = 0.5;

//! The nu, in grid units, of the Maxwell-Boltzmann distribution with this mean energy.
double nu_for(const geometry& shape, double mean_energy);

//! A better start than \p so_far, if the carriers are loaded with different entropies.
std::optional<model> search_loading(const carrier_window& window, const model& so_far);

//! The share of the carriers whose rate may be a guess in a locked fit.
constexpr double most_guessed = 0.2;

struct carrier_fit {
    model found;
    double freedom;       //!< The effective number of parameters.
    double guessed_share; //!< Of the carriers: those whose noise hides their parameters.
};

//! What the carriers share, by the usual fit to all that have the common distribution.
model with_common_fit(const carrier_window& window,
                      const model& so_far,
                      bool is_loaded,
                      int steps);

//! Climbs from \p start, which has the window's number of carriers.
carrier_fit
climb_carriers(const carrier_window& window, const model& start, bool is_tracked);

//! estimate(), where there are carriers or a relative noise.
model fit_carriers(const geometry& shape,
                   symbol_span received,
                   const estimate_options& options,
                   const model* start,
                   const uint8_t* pilots,
                   const side_information& side);

} // namespace gr::pas
