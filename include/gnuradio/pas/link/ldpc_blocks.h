// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pas/link/decoding_block.h>
#include <gnuradio/pas/link/ldpc.h>

namespace gr::pas {

//! Unpacked data bits to codewords. A short last frame is padded with zeros.
class PAS_API ldpc_encoder_bb : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ldpc_encoder_bb>;
    static sptr make(ldpc_code::sptr code);
};

//! LLRs, positive for 1, to unpacked data bits. A failed frame is a flagged best guess.
class PAS_API ldpc_decoder_fb : virtual public decoding_block
{
public:
    using sptr = std::shared_ptr<ldpc_decoder_fb>;
    static sptr make(ldpc_code::sptr code, int max_iterations = 50);

    virtual void set_max_iterations(int max_iterations) = 0;
};

} // namespace gr::pas
