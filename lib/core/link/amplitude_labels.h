// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::pas {

// Amplitudes are Gray-coded from the outermost inwards; letter 0 is the innermost.

inline uint8_t label_of(uint8_t letter, uint8_t letters)
{
    const uint8_t rank = letters - 1 - letter;
    return rank ^ rank >> 1;
}

inline uint8_t letter_of(uint8_t label, uint8_t letters)
{
    label ^= label >> 4;
    label ^= label >> 2;
    label ^= label >> 1;
    return letters - 1 - label;
}

} // namespace gr::pas
