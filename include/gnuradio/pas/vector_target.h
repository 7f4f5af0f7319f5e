// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pas/api.h>
#include <string>
#include <vector>

namespace gr::pas {

//! The instruction sets that were compiled in and that this processor runs, best first.
PAS_API std::vector<std::string> vector_targets();

//! The instruction set that the kernels use now.
PAS_API std::string vector_target();

//! Makes every kernel in the process use \p name. Call it while nothing else runs.
PAS_API void set_vector_target(const std::string& name);

} // namespace gr::pas
