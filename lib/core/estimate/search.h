// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/fitter.h"
#include "core/estimate/starts.h"

namespace gr::pas {

struct search_result {
    candidate best;
    //! In nats, over the best fit at a different gain.
    double lead = HUGE_VAL;
};

/*!
 * Climbs a little from every start, and to the top from those that could win.
 *
 * \param earlier a fit that began at an earlier model, if valid.
 * \param thorough whether to climb further before judging a start.
 */
search_result
search(fitter& fits, const std::vector<start>& starts, candidate earlier, bool thorough);

} // namespace gr::pas
