// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/pas/model.h>

namespace gr::pas {

/*!
 * Draws symbols from a model, with fresh Gaussian noise for each.
 *
 * Output 0 has the received symbols; output 1, if connected, the transmitted bits, one a
 * byte. The same seed gives the same stream.
 */
class PAS_API channel_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_source>;

    /*!
     * \param length the symbols after which the stream ends; 0 for no end.
     * \param phase_slew the most radians a symbol by which the phase follows a new model,
     *        as an oscillator's would; 0 lets it jump.
     */
    static sptr make(const pas::model& channel,
                     uint64_t seed = 0,
                     uint64_t length = 0,
                     double phase_slew = 0);

    virtual pas::model model() const = 0;
    virtual void set_model(const pas::model& channel) = 0;
};

} // namespace gr::pas
