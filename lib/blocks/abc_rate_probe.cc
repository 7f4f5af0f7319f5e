// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_end.h"
#include "blocks/window.h"
#include <atomic>
#include <deque>
#include <gnuradio/io_signature.h>
#include <gnuradio/pas/abc_rate_probe.h>
#include <gnuradio/pas/demapper.h>
#include <gnuradio/pas/messages.h>
#include <mutex>

namespace gr::pas {
namespace {

/*!
 * One input's items, queued inside the block.
 *
 * Queuing lets one input run a window ahead of the other without stalling their common
 * source. The last item is copied but not consumed, because the scheduler ends a sink as
 * soon as any one of its inputs is both finished and empty.
 */
template <typename T>
class input_queue
{
public:
    input_queue(gr::block& block, unsigned port, size_t capacity)
        : d_block(block),
          d_port(port),
          d_capacity(capacity)
    {
    }

    const T* data() const { return d_items.data() + d_head; }
    size_t size() const { return d_items.size() - d_head; }
    //! The index in the stream of the next item to be copied.
    uint64_t next() const { return d_block.nitems_read(d_port) + d_unconsumed; }

    bool can_take() const
    {
        return input_state(d_block, d_port).available > d_unconsumed &&
               size() < d_capacity;
    }

    bool is_exhausted() const
    {
        const input_state input(d_block, d_port);
        return input.ended && input.available <= d_unconsumed;
    }

    //! What to ask of the scheduler in order to sleep until more arrives.
    int one_more() const { return d_unconsumed + 1; }

    //! How many of the \p available items take() would copy.
    size_t takeable(int available) const
    {
        return size() < d_capacity ? std::max(available - d_unconsumed, 0) : 0;
    }

    void take(const void* input, int available)
    {
        if (!takeable(available))
            return;
        const T* items = static_cast<const T*>(input);
        d_items.insert(d_items.end(), items + d_unconsumed, items + available);
        d_block.consume(d_port, available - 1);
        d_unconsumed = 1;
    }

    void drop(size_t count)
    {
        d_head += count;
        if (d_head >= size()) {
            d_items.erase(d_items.begin(), d_items.begin() + d_head);
            d_head = 0;
        }
    }

    void restart()
    {
        drop(size());
        d_unconsumed = 0;
    }

private:
    gr::block& d_block;
    const unsigned d_port;
    const size_t d_capacity;
    std::vector<T> d_items;
    size_t d_head = 0;
    int d_unconsumed = 0;
};

class abc_rate_probe_impl : public abc_rate_probe
{
public:
    abc_rate_probe_impl(int bits_per_symbol, long window, int positive_bit)
        : gr::block("abc_rate_probe",
                    io_signature::makev(1, 2, { sizeof(float), sizeof(uint8_t) }),
                    io_signature::make(0, 0, 0)),
          d_bits_per_symbol(bits_per_symbol),
          d_negate(positive_bit == 0),
          d_llrs(*this, 0, max_window * bits_per_symbol),
          d_bits(*this, 1, 2 * max_window * bits_per_symbol)
    {
        require(bits_per_symbol >= 1 && bits_per_symbol <= max_bits_per_symbol,
                "bits_per_symbol must be from 1 to ",
                max_bits_per_symbol,
                ", not ",
                bits_per_symbol);
        demap_options{ "exact", positive_bit, {} }.validate();
        set_window(window);
        message_port_register_out(d_port);
    }

    std::optional<rate_report> rates() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_last;
    }

    double abc_rate() const override { return rates().value_or(rate_report{}).abc_rate; }

    double mean_abc_rate() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_symbols ? d_weighted_rates / d_symbols : 0;
    }

    uint64_t symbols() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_symbols;
    }

    void set_window(long window) override { d_window = checked_window(window, 1); }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        d_last.reset();
        d_weighted_rates = d_symbols = 0;
    }

    bool start() override
    {
        d_is_blind = detail()->ninputs() == 1;
        if (begins_anew(*this)) {
            d_llrs.restart();
            d_bits.restart();
            d_model_tags.clear();
        }
        return block::start();
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        if (d_llrs.can_take() || (!d_is_blind && d_bits.can_take()) || has_ended())
            return;
        if (lacks_llrs())
            required[0] = d_llrs.one_more();
        else
            required[1] = d_bits.one_more();
    }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        if (d_is_blind)
            note_model_tags(d_llrs.takeable(available[0]));
        else
            d_bits.take(inputs[1], available[1]);
        d_llrs.take(inputs[0], available[0]);

        const size_t window = d_window;
        while (paired_symbols() >= window)
            report(window);
        if (!has_ended())
            return 0;
        if (paired_symbols())
            report(paired_symbols());
        return WORK_DONE;
    }

private:
    bool lacks_llrs() const { return d_is_blind || d_llrs.size() <= d_bits.size(); }

    bool has_ended() const
    {
        return (lacks_llrs() && d_llrs.is_exhausted()) ||
               (!d_is_blind && d_bits.size() <= d_llrs.size() && d_bits.is_exhausted());
    }

    size_t paired_symbols() const
    {
        return (lacks_llrs() ? d_llrs.size() : d_bits.size()) / d_bits_per_symbol;
    }

    void note_model_tags(size_t count)
    {
        std::vector<tag_t> tags;
        get_tags_in_range(tags, 0, d_llrs.next(), d_llrs.next() + count, model_tag_key());
        std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
        d_model_tags.insert(d_model_tags.end(), tags.begin(), tags.end());
    }

    //! Brings d_model up to the LLR at \p offset. The demapper has logged any bad tag.
    void follow_model(uint64_t offset)
    {
        pmt::pmt_t latest;
        for (; !d_model_tags.empty() && d_model_tags[0].offset <= offset;
             d_model_tags.pop_front())
            latest = d_model_tags[0].value;
        try {
            if (latest)
                d_model =
                    model_from_pmt(latest, d_model ? &d_model->constellation() : nullptr);
        } catch (const std::invalid_argument&) {
        }
        if (d_model && d_model->constellation().bits_per_symbol() != d_bits_per_symbol)
            d_model.reset();
    }

    void report(size_t symbols)
    {
        const size_t count = symbols * d_bits_per_symbol;
        follow_model(d_llrs.next() - d_llrs.size() + count / 2);
        const float* llrs = d_llrs.data();
        if (d_negate) {
            d_negated.resize(count);
            std::transform(llrs, llrs + count, d_negated.begin(), std::negate<float>());
            llrs = d_negated.data();
        }
        const rate_report found = rates_of_llrs(llrs,
                                                symbols,
                                                d_bits_per_symbol,
                                                d_is_blind ? nullptr : d_bits.data(),
                                                d_model ? &*d_model : nullptr);
        d_llrs.drop(count);
        if (!d_is_blind)
            d_bits.drop(count);
        {
            const std::lock_guard guard(d_mutex);
            d_last = found;
            d_weighted_rates += found.abc_rate * symbols;
            d_symbols += symbols;
        }
        message_port_pub(d_port, to_pmt(found));
    }

    const int d_bits_per_symbol;
    const bool d_negate;
    const pmt::pmt_t d_port = pmt::mp("rates");
    std::atomic<size_t> d_window;
    bool d_is_blind = true;

    input_queue<float> d_llrs;
    input_queue<uint8_t> d_bits;
    std::vector<float> d_negated;
    std::deque<tag_t> d_model_tags;
    std::optional<model> d_model;

    mutable std::mutex d_mutex; //!< Guards what follows.
    std::optional<rate_report> d_last;
    double d_weighted_rates = 0;
    uint64_t d_symbols = 0;
};

} // namespace

abc_rate_probe::sptr
abc_rate_probe::make(int bits_per_symbol, long window, int positive_bit)
{
    return gnuradio::make_block_sptr<abc_rate_probe_impl>(
        bits_per_symbol, window, positive_bit);
}

} // namespace gr::pas
