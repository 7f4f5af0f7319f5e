// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/stream_end.h"
#include "blocks/window.h"
#include <deque>
#include <gnuradio/io_signature.h>
#include <gnuradio/pas/messages.h>
#include <mutex>

namespace gr::pas {
namespace {

// A cut-off window with fewer symbols is better served by the model before it.
constexpr size_t least_tail = 2000;

//! Whether an unlocked fit, as of a window that turns a little, still sits on the points.
bool resembles(const model& found, const model& sound)
{
    const double size = std::abs(found.mean_gain());
    const double spacing = size * found.constellation().spacing();
    return std::abs(size / std::abs(sound.mean_gain()) - 1) < 0.05 &&
           found.mean_noise_variance() < 0.3 * spacing * spacing;
}

class pilot_pattern
{
public:
    pilot_pattern(long period, const std::vector<long>& offsets)
    {
        require(period >= 0 && period <= max_window,
                "pilot_period must be from 0 (none) to ",
                max_window,
                ", not ",
                period);
        d_is_pilot.resize(period);
        if (!period)
            return;
        for (const long offset : offsets) {
            require(offset >= 0 && offset < period,
                    "pilot offset ",
                    offset,
                    " is outside the period of ",
                    period);
            d_is_pilot[offset] = true;
        }
        require(std::count(d_is_pilot.begin(), d_is_pilot.end(), false),
                "the pilots leave no symbol to fit");
    }

    //! \p symbols, which begin at index \p first of the stream, without the pilots.
    const std::vector<gr_complex>& payload(const std::vector<gr_complex>& symbols,
                                           uint64_t first)
    {
        if (d_is_pilot.empty())
            return symbols;
        d_payload.clear();
        size_t place = first % d_is_pilot.size();
        for (const gr_complex symbol : symbols) {
            if (!d_is_pilot[place])
                d_payload.push_back(symbol);
            if (++place == d_is_pilot.size())
                place = 0;
        }
        return d_payload;
    }

private:
    std::vector<bool> d_is_pilot;
    std::vector<gr_complex> d_payload;
};

//! Symbols that the block holds, since a window is longer than the scheduler's buffers.
struct held_window {
    std::vector<gr_complex> symbols;
    std::deque<tag_t> tags;
    uint64_t first = 0; //!< Its index in the stream.
    bool follows_boundary = false, is_complete = false;
    size_t sent = 0;

    void restart(uint64_t at)
    {
        symbols.clear();
        tags.clear();
        first = at;
        follows_boundary = is_complete = false;
        sent = 0;
    }
};

class estimator_cc_impl : public estimator_cc
{
public:
    estimator_cc_impl(const constellation& points,
                      long window,
                      const estimate_options& options,
                      const std::string& boundary_tag,
                      pilot_pattern pilots)
        : gr::block("estimator_cc",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_points(points),
          d_boundary_key(boundary_tag.empty() ? pmt::PMT_NIL : pmt::mp(boundary_tag)),
          d_pilots(std::move(pilots)),
          d_window(checked_window(window, min_fit_symbols)),
          d_options(options)
    {
        options.validate();
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_port);
        // Room for whole windows lets the next fit overlap with the work downstream.
        set_min_output_buffer(0, 1 << 16);
    }

    std::optional<pas::model> model() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_last;
    }

    void set_window(long window) override
    {
        const std::lock_guard guard(d_mutex);
        d_window = checked_window(window, min_fit_symbols);
    }

    void set_shaping(const std::string& shaping) override
    {
        estimate_options{ shaping }.validate();
        const std::lock_guard guard(d_mutex);
        d_options.shaping = shaping;
    }

    void set_gain_model(const std::string& gain_model) override
    {
        estimate_options{ "auto", gain_model }.validate();
        const std::lock_guard guard(d_mutex);
        d_options.gain_model = gain_model;
    }

    /*
     * The blocks upstream would stand still during each fit, for want of room, and a
     * branch around this block would deadlock. GNU Radio sizes their buffer between these
     * two calls, at twice our decimation.
     */
    bool check_topology(int, int) override
    {
        const std::lock_guard guard(d_mutex);
        set_relative_rate(1, d_window);
        return true;
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        if (begins_anew(*this)) {
            d_filling.restart(0);
            d_leaving.restart(0);
        }
        return block::start();
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool has_work = d_leaving.sent < d_leaving.symbols.size() ||
                              d_filling.is_complete ||
                              (!d_filling.symbols.empty() && input_state(*this, 0).ended);
        required[0] = has_work ? 0 : 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        std::unique_lock guard(d_mutex);
        const size_t window = d_window;
        const estimate_options options = d_options;
        guard.unlock();

        if (!d_filling.is_complete)
            take(static_cast<const gr_complex*>(inputs[0]), available[0], window);
        if (d_filling.is_complete && d_leaving.sent == d_leaving.symbols.size()) {
            announce(fit(window, options));
            std::swap(d_filling, d_leaving);
            d_filling.restart(d_leaving.first + d_leaving.symbols.size());
        }
        return give(static_cast<gr_complex*>(outputs[0]), room);
    }

private:
    void take(const gr_complex* symbols, size_t available, size_t window)
    {
        auto& held = d_filling.symbols;
        size_t count = std::min(available, window - std::min(window, held.size()));
        const uint64_t next = nitems_read(0);
        std::vector<tag_t> tags;
        get_tags_in_range(tags, 0, next, next + count);
        std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
        for (const tag_t& tag : tags) {
            if (!pmt::eqv(tag.key, d_boundary_key))
                continue;
            if (tag.offset == d_filling.first) {
                d_filling.follows_boundary = true;
            } else {
                count = tag.offset - next;
                d_filling.is_complete = true;
                break;
            }
        }
        for (const tag_t& tag : tags)
            if (tag.offset < next + count && !pmt::eqv(tag.key, model_tag_key()))
                d_filling.tags.push_back(tag);
        held.insert(held.end(), symbols, symbols + count);
        const input_state input(*this, 0);
        d_filling.is_complete |=
            held.size() >= window ||
            (input.ended && size_t(input.available) == count && !held.empty());
        consume(0, count);
    }

    int give(gr_complex* out, size_t room)
    {
        held_window& from = d_leaving;
        const size_t count = std::min(room, from.symbols.size() - from.sent);
        std::copy_n(from.symbols.data() + from.sent, count, out);
        from.sent += count;
        for (; !from.tags.empty() && from.tags[0].offset < from.first + from.sent;
             from.tags.pop_front())
            add_item_tag(0, from.tags[0]);
        return count;
    }

    pas::model fit(size_t window, const estimate_options& options)
    {
        const auto previous = model();
        if (previous && !d_filling.follows_boundary &&
            d_filling.symbols.size() < std::min(least_tail, window / 2))
            return *previous;
        const auto& symbols = d_pilots.payload(d_filling.symbols, d_filling.first);
        try {
            pas::model found = estimate(symbols.data(),
                                        symbols.size(),
                                        d_points,
                                        options,
                                        d_start ? &*d_start : nullptr);
            // Through a bad spell, the last sound model keeps the phase from jumping.
            const bool is_sound =
                found.fit()->locked || (d_start_is_sound && resembles(found, *d_start));
            if (is_sound || !d_start_is_sound) {
                d_start = found;
                d_start_is_sound = is_sound;
            }
            return found;
        } catch (const std::invalid_argument&) {
            fit_report report;
            report.lock_reason = "too few symbols in the window are finite and not zero";
            report.skipped = symbols.size();
            // With no model yet, a vast variance makes every LLR zero.
            const pas::model kept =
                previous.value_or(pas::model(d_points, { 1 }, { 1e90 }));
            return pas::model(
                d_points, kept.gain(), kept.noise_variance(), kept.pmf(), report);
        }
    }

    void announce(pas::model fitted)
    {
        const fit_report& report = *fitted.fit();
        if (!report.locked && !d_has_warned)
            d_logger->warn("not locked from symbol {:d} on: {:s}",
                           d_filling.first,
                           report.lock_reason);
        d_has_warned = !report.locked;
        tag_t tag;
        tag.offset = d_filling.first;
        tag.key = model_tag_key();
        tag.value = to_pmt(fitted);
        tag.srcid = alias_pmt();
        d_filling.tags.push_front(tag);
        {
            const std::lock_guard guard(d_mutex);
            d_last = std::move(fitted);
        }
        message_port_pub(d_port, tag.value);
    }

    const constellation d_points;
    const pmt::pmt_t d_boundary_key, d_port = pmt::mp("model");
    pilot_pattern d_pilots;

    held_window d_filling, d_leaving;
    std::optional<pas::model> d_start;
    bool d_start_is_sound = false, d_has_warned = false;

    mutable std::mutex d_mutex; //!< Guards what follows.
    size_t d_window;
    estimate_options d_options;
    std::optional<pas::model> d_last;
};

} // namespace

estimator_cc::sptr estimator_cc::make(const constellation& points,
                                      long window,
                                      const std::string& shaping,
                                      const std::string& gain_model,
                                      const std::string& boundary_tag,
                                      long pilot_period,
                                      const std::vector<long>& pilot_offsets)
{
    return gnuradio::make_block_sptr<estimator_cc_impl>(
        points,
        window,
        estimate_options{ shaping, gain_model },
        boundary_tag,
        pilot_pattern(pilot_period, pilot_offsets));
}

} // namespace gr::pas
