// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_end.h"
#include <algorithm>
#include <deque>
#include <gnuradio/io_signature.h>

namespace gr::pas {

template <typename Item>
gr::io_signature::sptr one_stream()
{
    return gr::io_signature::make(1, 1, sizeof(Item));
}

/*!
 * A block that works on whole frames, however small the scheduler's buffers are.
 *
 * It keeps input and output of its own, and so also sees the tail of a finite stream.
 */
template <typename In, typename Out>
class buffering_block : virtual public gr::block
{
public:
    bool start() override
    {
        if (d_stream.changed(*this)) {
            d_input.clear();
            d_tags.clear();
            d_output.clear();
            d_used = d_sent = d_position = 0;
            d_starved = true;
            restart();
        }
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool busy = d_sent < d_output.size() || !d_starved;
        required[0] = busy || (!d_flushed && input_state(*this, 0).ended) ? 0 : 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_sent == d_output.size()) {
            d_output.clear();
            d_sent = 0;
            if (d_starved)
                take_in(static_cast<const In*>(in[0]), available[0]);
            const input_state input(*this, 0);
            const bool ended = input.ended && input.available == 0;
            d_starved = !convert(ended);
            d_flushed = d_starved && ended;
        }
        const size_t count = std::min<size_t>(room, d_output.size() - d_sent);
        std::copy_n(d_output.begin() + d_sent, count, static_cast<Out*>(out[0]));
        d_sent += count;
        return count;
    }

protected:
    //! `frame_items` is the most input that the block waits for before it gives output.
    explicit buffering_block(size_t frame_items)
    {
        set_tag_propagation_policy(TPP_DONT);
        // This only sizes the buffer upstream, which a branch around us needs to be
        // large.
        set_relative_rate(1, frame_items);
    }

    //! Turns held input into one frame of output, or returns false if more is needed.
    virtual bool convert(bool ended) = 0;
    //! A new stream begins.
    virtual void restart() {}

    In* held() { return d_input.data() + d_used; }
    size_t held_count() const { return d_input.size() - d_used; }
    //! Of the first held item. Like the offsets of the held tags, it starts at 0.
    uint64_t position() const { return d_position; }
    const std::deque<gr::tag_t>& held_tags() const { return d_tags; }

    //! Whether a frame is held. At the end, what is left is padded to one.
    bool hold_frame(size_t size, bool ended)
    {
        if (ended && held_count() > 0 && held_count() < size)
            d_input.resize(d_used + size);
        return held_count() >= size;
    }

    //! Drops held items and returns their tags.
    std::vector<gr::tag_t> release(size_t count)
    {
        d_used += count;
        d_position += count;
        std::vector<gr::tag_t> tags;
        for (; !d_tags.empty() && d_tags[0].offset < d_position; d_tags.pop_front())
            tags.push_back(d_tags[0]);
        return tags;
    }

    std::vector<Out>& output() { return d_output; }

    void tag_output(gr::tag_t tag, size_t index = 0)
    {
        tag.offset = nitems_written(0) + index;
        if (index < d_output.size())
            add_item_tag(0, tag);
    }

    void tag_output(const char* key, const pmt::pmt_t& value)
    {
        if (!d_output.empty())
            add_item_tag(0, nitems_written(0), pmt::mp(key), value, alias_pmt());
    }

    //! Drops a frame's input, and moves its tags to the first item of the output.
    void finish_frame(size_t count)
    {
        for (const auto& tag : release(count))
            tag_output(tag);
    }

private:
    void take_in(const In* items, int count)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (auto& tag : tags) {
            tag.offset += d_position + held_count() - nitems_read(0);
            d_tags.push_back(tag);
        }
        d_input.erase(d_input.begin(), d_input.begin() + d_used);
        d_used = 0;
        d_input.insert(d_input.end(), items, items + count);
        consume(0, count);
    }

    stream_identity d_stream;
    std::vector<In> d_input;
    std::deque<gr::tag_t> d_tags;
    std::vector<Out> d_output;
    size_t d_used = 0, d_sent = 0;
    uint64_t d_position = 0;
    bool d_starved = true, d_flushed = false;
};

} // namespace gr::pas
