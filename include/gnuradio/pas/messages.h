// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pas/rates.h>
#include <pmt/pmt.h>

//! Models and rates as plain PMT dictionaries, keyed by their attribute names.
namespace gr::pas {

//! The key of the stream tag that carries a model: "pas_model".
PAS_API const pmt::pmt_t& model_tag_key();

PAS_API pmt::pmt_t to_pmt(const model& channel);
PAS_API pmt::pmt_t to_pmt(const rate_report& rates);

/*!
 * Needs "gain" and "noise_variance"; without "pmf" the distribution is uniform.
 *
 * \param points the constellation, which the dictionary's own must match; null to take
 *        the dictionary's. Throws std::invalid_argument for anything malformed.
 */
PAS_API model model_from_pmt(const pmt::pmt_t& dictionary,
                             const constellation* points = nullptr);

} // namespace gr::pas
