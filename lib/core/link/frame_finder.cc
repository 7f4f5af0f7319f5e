// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/link/preamble.h"
#include "core/require.h"
#include <algorithm>
#include <gnuradio/pas/link/frame_finder.h>
#include <gnuradio/pas/link/ldpc.h>
#include <limits>

namespace gr::pas {

frame_finder::frame_finder(int frame_length, start_rule rule, int64_t offset)
    : d_length(frame_length),
      d_rule(rule),
      d_next(offset),
      d_found(rule == start_rule::offset)
{
    require(frame_length >= 1 && frame_length <= ldpc_code::max_length,
            "a frame's length must be 1 to ",
            ldpc_code::max_length,
            " symbols, not ",
            frame_length);
    require(offset >= 0, "the offset must be 0 or more symbols, not ", offset);
}

void frame_finder::push(const symbol* symbols, size_t count)
{
    const size_t spent = std::min(d_next, end()) - d_first;
    d_symbols.erase(d_symbols.begin(), d_symbols.begin() + spent);
    d_first += spent;
    d_symbols.insert(d_symbols.end(), symbols, symbols + count);
}

void frame_finder::mark(uint64_t position)
{
    if (position >= d_next && (d_marks.empty() || position > d_marks.back()))
        d_marks.push_back(position);
}

std::optional<frame_finder::frame> frame_finder::pop(bool ended)
{
    return d_rule == start_rule::preamble ? pop_after_preamble(ended)
                                          : pop_following(ended);
}

frame_finder::frame frame_finder::cut(uint64_t start, uint64_t stop) const
{
    constexpr float nothing = std::numeric_limits<float>::quiet_NaN();
    frame result{ start,
                  size_t(stop - start),
                  { at(start), at(start) + (stop - start) } };
    result.symbols.resize(d_length, { nothing, nothing });
    return result;
}

std::optional<frame_finder::frame> frame_finder::pop_following(bool ended)
{
    // What lies between a frame's end and a mark is a gap, unless it is a whole frame.
    if (!d_marked && !d_marks.empty() && (!d_found || d_marks[0] < d_next + d_length)) {
        d_next = d_marks[0];
        d_marks.pop_front();
        d_found = d_marked = true;
    }
    if (!d_found) {
        d_next = std::max(d_next, end());
        return {};
    }
    uint64_t stop = d_next + d_length;
    if (!d_marks.empty())
        stop = std::min(stop, d_marks[0]);
    if (stop > end() && !(ended && d_next < end()))
        return {};
    auto result = cut(d_next, std::min(stop, end()));
    d_next = stop;
    d_marked = false;
    return result;
}

bool frame_finder::search(bool ended)
{
    // Echoes and timing errors spread the peak over a few symbols.
    constexpr size_t spread = 3;
    const size_t needed = preamble_length + 1 + (ended ? 0 : spread);
    if (d_expected) {
        if (!ended && *d_expected + needed > end())
            return false;
        // If it is not there, symbols were lost or added, so look from the last frame on.
        if (*d_expected + needed <= end() && find_preamble(at(*d_expected), 1))
            d_next = std::max(d_next, *d_expected - 1);
        d_expected.reset();
    }
    if (d_next + needed > end())
        return false;
    const size_t starts = end() - needed + 1 - d_next;
    const auto found = find_preamble(at(d_next), starts);
    d_next += found.value_or(starts);
    if (!found)
        return false;
    const uint64_t last =
        std::min<uint64_t>(d_next + spread, end() - preamble_length - 1);
    for (uint64_t other = d_next + 1; other <= last; ++other)
        if (preamble_match(at(other)) > preamble_match(at(d_next)))
            d_next = other;
    d_next += preamble_length;
    return true;
}

std::optional<frame_finder::frame> frame_finder::pop_after_preamble(bool ended)
{
    d_found = d_found || search(ended);
    if (!d_found || (!ended && d_next + d_length > end()))
        return {};
    d_found = false;
    d_expected = d_next + d_length;
    return cut(d_next, std::min(*d_expected, end()));
}

} // namespace gr::pas
