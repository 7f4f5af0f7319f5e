// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pas/api.h>

namespace gr::pas {

/*!
 * A block whose frames can fail.
 *
 * For each frame it publishes a dictionary, with at least "ok", on the port "status", and
 * puts the same in a "pas_status" tag on the frame's first output item, if there is one.
 */
class PAS_API decoding_block : virtual public gr::block
{
public:
    virtual uint64_t frames_ok() const = 0;
    virtual uint64_t frames_failed() const = 0;
};

} // namespace gr::pas
