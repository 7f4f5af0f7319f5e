// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::pas {

/*!
 * What waits on an input right now.
 *
 * The scheduler tells no block that its stream has ended, so one that holds items back
 * has to look, in forecast() and in general_work(), or it loses the tail.
 */
struct input_state {
    int available;
    bool ended; //!< Nothing will follow the available items.

    input_state(const gr::block& block, unsigned port)
    {
        const auto reader = block.detail()->input(port);
        gr::thread::scoped_lock guard(*reader->mutex());
        available = reader->items_available();
        ended = reader->done();
    }
};

/*!
 * Whether the streams count from zero again; ask in start().
 *
 * Both stop() and unlock() empty every buffer of the graph. Items that a block held must
 * go with them, or they would put it out of step with any parallel branch.
 */
inline bool begins_anew(gr::block& block) { return block.nitems_read(0) == 0; }

/*!
 * Tells a new stream from a resumed one, in start().
 *
 * lock() and unlock() keep a connection, though they empty its buffer. stop() and
 * start(), or a new connection, begin another stream.
 */
class stream_identity
{
public:
    bool changed(const gr::block& block)
    {
        const auto detail = block.detail();
        bool differs = d_readers.size() != size_t(detail->ninputs());
        d_readers.resize(detail->ninputs());
        for (size_t port = 0; port < d_readers.size(); ++port) {
            differs |= d_readers[port].lock() != detail->input(port);
            d_readers[port] = detail->input(port);
        }
        return differs;
    }

private:
    std::vector<std::weak_ptr<gr::buffer_reader>> d_readers;
};

} // namespace gr::pas
