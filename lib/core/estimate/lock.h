// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/estimate/problem.h"

namespace gr::pas {

/*!
 * Why \p fitted should not be trusted, in words; empty if it can be.
 *
 * \param outliers how many of the symbols the fit left out.
 * \param lead the nats by which it beat the best fit at another gain.
 */
std::string lock_failure(const geometry& shape,
                         symbol_span symbols,
                         const parameters& fitted,
                         size_t outliers,
                         double lead);

} // namespace gr::pas
