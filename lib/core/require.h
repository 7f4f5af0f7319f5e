// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::pas {

//! Throws std::invalid_argument, Python's ValueError, with the parts as its message.
template <typename... Parts>
[[noreturn]] void reject(const Parts&... parts)
{
    std::ostringstream message;
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

template <typename... Parts>
void require(bool condition, const Parts&... parts)
{
    if (!condition)
        reject(parts...);
}

} // namespace gr::pas
