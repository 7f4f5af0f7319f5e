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
 * Tells a new stream from a resumed one, in start().
 *
 * lock() and unlock() keep a connection's buffer, so held items still belong to the
 * stream. stop() and start(), or a new connection, begin another at item 0.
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
