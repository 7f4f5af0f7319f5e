// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link/reporting_block.h"
#include "core/require.h"
#include <gnuradio/pas/link/matcher_blocks.h>

namespace gr::pas {
namespace {

class matcher_impl : public matcher_bb, public buffering_block<uint8_t, uint8_t>
{
public:
    explicit matcher_impl(const matcher& shaper)
        : gr::block("matcher_bb", one_stream<uint8_t>(), one_stream<uint8_t>()),
          buffering_block(shaper.input_length()),
          d_shaper(shaper)
    {
    }

private:
    bool convert(bool ended) override
    {
        if (!hold_frame(d_shaper.input_length(), ended))
            return false;
        output().resize(d_shaper.output_length());
        d_shaper.match(held(), output().data());
        finish_frame(d_shaper.input_length());
        return true;
    }

    const matcher d_shaper;
};

class dematcher_impl : public dematcher_bb, public reporting_block<uint8_t>
{
public:
    explicit dematcher_impl(const matcher& shaper)
        : gr::block("dematcher_bb", one_stream<uint8_t>(), one_stream<uint8_t>()),
          reporting_block(shaper.output_length()),
          d_shaper(shaper)
    {
    }

private:
    bool convert(bool ended) override
    {
        const bool whole = held_count() >= size_t(d_shaper.output_length());
        if (!hold_frame(d_shaper.output_length(), ended))
            return false;
        output().resize(d_shaper.input_length());
        report(whole && d_shaper.dematch(held(), output().data()));
        finish_frame(d_shaper.output_length());
        return true;
    }

    const matcher d_shaper;
};

const matcher& checked(const matcher& shaper)
{
    require(shaper.input_length() > 0,
            "this composition carries no bits; use a longer or a more even one");
    return shaper;
}

} // namespace

matcher_bb::sptr matcher_bb::make(const matcher& shaper)
{
    return gnuradio::make_block_sptr<matcher_impl>(checked(shaper));
}

dematcher_bb::sptr dematcher_bb::make(const matcher& shaper)
{
    return gnuradio::make_block_sptr<dematcher_impl>(checked(shaper));
}

} // namespace gr::pas
