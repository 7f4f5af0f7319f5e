// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pas/model.h>

namespace gr::pas {

/*!
 * The variance that fitting \p channel adds to a blind uncertainty of \p nats, which was
 * averaged over \p symbols. Zero for a model that was not fitted.
 */
double fit_variance(const model& channel, double nats, size_t symbols);

} // namespace gr::pas
