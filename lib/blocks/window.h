// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/require.h"
#include <gnuradio/pas/estimator_cc.h>

namespace gr::pas {

inline size_t checked_window(long window, long least)
{
    require(window >= least && window <= max_window,
            "window must be from ",
            least,
            " to ",
            max_window,
            " symbols, not ",
            window);
    return window;
}

} // namespace gr::pas
