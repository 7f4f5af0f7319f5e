// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <optional>

namespace gr::pas {

constexpr size_t preamble_length = 127;

//! A maximal-length sequence of +1 and -1.
const std::array<float, preamble_length>& preamble_chips();

//! The share of the energy of 127 symbols that the preamble explains, at any gain.
double preamble_match(const std::complex<float>* symbols);

/*!
 * The first of `starts` positions at which a preamble begins.
 *
 * It reads 126 symbols beyond the last. Noise or data passes once in 1e10 positions at
 * most, and a preamble from an SNR of 0 dB.
 */
std::optional<size_t> find_preamble(const std::complex<float>* symbols, size_t starts);

} // namespace gr::pas
