// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/link/ldpc_schedule.h"
#include <memory>
#include <vector>

namespace gr::pas {

/*!
 * A DVB-S2 code in its quasi-cyclic form.
 *
 * With q layers, check i is lane i / q of layer i % q. Data bits form groups of 360 in
 * order; parity bit i is element i / q of group data_groups + i % q.
 */
struct dvbs2_graph {
    static constexpr int group_size = 360;

    //! Lane t of a layer checks element (t + shift) % 360 of a group.
    struct circulant {
        int group;
        int shift;
        //! The accumulator starts from nothing, so check 0 lacks this edge.
        bool skips_first_lane = false;
    };

    int data_groups = 0;
    //! In each layer the data circulants come first, then the two of the accumulator.
    std::vector<std::vector<circulant>> layers;

    int groups() const { return data_groups + layers.size(); }

    int position(int group, int element) const
    {
        if (group < data_groups)
            return group * group_size + element;
        return data_groups * group_size + element * layers.size() + group - data_groups;
    }
};

std::unique_ptr<ldpc_schedule> make_dvbs2_schedule(const dvbs2_graph& graph);

} // namespace gr::pas
