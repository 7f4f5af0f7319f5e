// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pas/api.h>
#include <gnuradio/sync_block.h>

namespace gr::pas {

//! Scales and clips LLRs for gr-fec's "ldpc" or "convolutional" decoder. NaN counts as 0.
class PAS_API stock_fec_feed_ff : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<stock_fec_feed_ff>;
    static sptr make(const std::string& decoder);
};

} // namespace gr::pas
