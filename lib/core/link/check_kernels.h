// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::pas {

// A belief is an LLR in units of 1/64, negative for a 1, so that signs add like bits.
constexpr int belief_scale = 64;
//! Bounds channel values and messages; a bit in 13 checks then stays within 16 bits.
constexpr int16_t belief_limit = 30 * belief_scale;
//! A 0 so sure that an edge which carries it has no effect on its check.
constexpr int16_t certain_zero = 16000;

//! Checks updated side by side. It is the same on every target, and so are the results.
constexpr int slab_width = 32;
constexpr int max_slabs = 12;

//! Checks of one degree, in slabs. All offsets count from the start of the beliefs.
struct check_layer {
    int degree;
    int slabs;
    const int32_t* reads;  //!< [slab][edge]: where that edge's beliefs lie.
    const int32_t* writes; //!< [edge]: where they go, aligned, slab after slab.
};

void quantise_llrs(const float* llrs, size_t count, int16_t* beliefs);

//! Reads all before it writes any. `messages` is aligned, and [slab][edge][lane].
void update_checks(const check_layer& layer, int16_t* beliefs, int16_t* messages);

//! Whether every check holds, with no belief of zero. Ignores `writes`.
bool checks_hold(const check_layer& layer, const int16_t* beliefs);

} // namespace gr::pas
