// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <deque>
#include <gnuradio/pas/api.h>
#include <optional>
#include <vector>

namespace gr::pas {

//! Cuts a stream of symbols into frames. How the stream arrives makes no difference.
class PAS_API frame_finder
{
public:
    using symbol = std::complex<float>;

    enum class start_rule {
        offset,  //!< Frames follow one another from the offset.
        marks,   //!< Frames follow one another from each mark.
        preamble //!< A frame follows each preamble.
    };

    struct frame {
        uint64_t start;              //!< Its first symbol's place in the stream.
        size_t received;             //!< Less than its length if it was cut short.
        std::vector<symbol> symbols; //!< Padded with NaN, which says nothing.
    };

    //! The first `offset` symbols are ignored under every rule.
    frame_finder(int frame_length, start_rule rule, int64_t offset = 0);

    void push(const symbol* symbols, size_t count);
    //! Call it in order, and before the marked symbol is pushed.
    void mark(uint64_t position);
    //! Call it until it gives nothing. With `ended`, it gives a truncated frame too.
    std::optional<frame> pop(bool ended);
    //! No later frame starts before this place.
    uint64_t earliest_start() const { return d_next; }

private:
    uint64_t end() const { return d_first + d_symbols.size(); }
    const symbol* at(uint64_t position) const { return &d_symbols[position - d_first]; }
    frame cut(uint64_t start, uint64_t stop) const;
    std::optional<frame> pop_following(bool ended);
    std::optional<frame> pop_after_preamble(bool ended);
    bool search(bool ended);

    size_t d_length;
    start_rule d_rule;
    std::vector<symbol> d_symbols;
    uint64_t d_first = 0; //!< The place of d_symbols[0].
    uint64_t d_next;      //!< Where the next frame starts, or the search goes on.
    bool d_found;         //!< Whether a frame starts at d_next.
    bool d_marked = false;
    std::deque<uint64_t> d_marks;
    std::optional<uint64_t> d_expected; //!< Where a preamble is due.
};

} // namespace gr::pas
