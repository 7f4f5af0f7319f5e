// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::pas {

//! A decoder's state for one kind of code: it lays beliefs out for the check kernels.
class ldpc_schedule
{
public:
    virtual ~ldpc_schedule() = default;
    //! Starts a frame from one belief a bit, in the codeword's order.
    virtual void load(const int16_t* beliefs) = 0;
    virtual void iterate() = 0;
    virtual bool satisfied() = 0;
    virtual void store(int16_t* beliefs) const = 0;
};

} // namespace gr::pas
