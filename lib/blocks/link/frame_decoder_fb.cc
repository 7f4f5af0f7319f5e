// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link/reporting_block.h"
#include "core/bits.h"
#include "core/require.h"
#include <gnuradio/pas/link/frame_blocks.h>
#include <gnuradio/pas/link/frame_decoder.h>

namespace gr::pas {
namespace {

class decoder_impl : public frame_decoder_fb, public reporting_block<float>
{
public:
    decoder_impl(const frame_format::sptr& format, int max_iterations)
        : gr::block("frame_decoder_fb", one_stream<float>(), one_stream<uint8_t>()),
          reporting_block(format->code()->length()),
          d_length(format->code()->length()),
          d_decoder(format, max_iterations)
    {
    }

    void set_max_iterations(int count) override { d_decoder.set_max_iterations(count); }
    uint64_t frames_lost() const override { return d_lost; }
    double rate() const override { return d_rate; }

private:
    bool convert(bool ended) override
    {
        drop_fragments();
        if (!hold_frame(d_length, ended))
            return false;
        const auto frame = d_decoder.decode(held());
        auto details = dictionary({ { "iterations", pmt::from_long(frame.iterations) } });
        if (frame.ok) {
            output().resize((frame.bits.size() + 7) / 8);
            pack_bits(frame.bits.data(), frame.bits.size(), output().data());
            d_rate = frame.rate;
            details =
                dictionary({ { "number", pmt::from_long(frame.number) },
                             { "missing", pmt::from_long(count_missing(frame.number)) },
                             { "bytes", pmt::from_long(output().size()) },
                             { "rate", pmt::from_double(frame.rate) },
                             { "turn", pmt::from_long(frame.turn) } },
                           details);
        } else if (d_failed_in_a_row++ == 0) {
            d_logger->warn("a frame failed, and its bytes are left out");
        }
        report(frame.ok, details);
        finish_frame(d_length);
        return true;
    }

    //! Locking a flowgraph empties its buffers, so counting alone cannot keep step.
    void drop_fragments()
    {
        uint64_t start = position();
        for (const auto& tag : held_tags())
            if (pmt::eq(tag.key, d_frame_key) && tag.offset < start + d_length)
                start = tag.offset;
        release(start - position());
    }

    //! The frames, failed or lost, between the last good one and this.
    int64_t count_missing(uint16_t number)
    {
        const int64_t failed = std::exchange(d_failed_in_a_row, 0);
        // A step backwards is a transmitter that has started again.
        const int64_t skipped = d_expected && number ? int16_t(number - *d_expected) : 0;
        d_expected = number + 1;
        if (skipped > failed) {
            d_lost += skipped - failed;
            d_logger->warn("{:d} frame(s) never arrived", skipped - failed);
        }
        return std::max(skipped, failed);
    }

    void restart() override
    {
        d_expected.reset();
        d_failed_in_a_row = 0;
    }

    const size_t d_length;
    const pmt::pmt_t d_frame_key = pmt::mp("pas_frame");
    frame_decoder d_decoder;
    std::optional<uint16_t> d_expected;
    int64_t d_failed_in_a_row = 0;
    std::atomic<uint64_t> d_lost{ 0 };
    std::atomic<double> d_rate{ 0 };
};

} // namespace

frame_decoder_fb::sptr frame_decoder_fb::make(frame_format::sptr format,
                                              int max_iterations)
{
    require(bool(format), "a frame decoder needs a format");
    return gnuradio::make_block_sptr<decoder_impl>(format, max_iterations);
}

} // namespace gr::pas
