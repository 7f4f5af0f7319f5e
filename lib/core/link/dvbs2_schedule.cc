// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/link/check_kernels.h"
#include "core/link/dvbs2_graph.h"
#include <algorithm>
#include <hwy/aligned_allocator.h>

namespace gr::pas {
namespace {

constexpr int group_size = dvbs2_graph::group_size;
//! A row holds a group, then its start again, so that a slab can be read from anywhere.
constexpr int row_size = (max_slabs + 1) * slab_width;
static_assert(max_slabs * slab_width >= group_size);

int wrap(int element) { return (element + group_size) % group_size; }

void repeat_start(int16_t* row) { std::copy_n(row, slab_width, row + group_size); }

/*
 * A layer writes each group back in the order of its own lanes, so stores are aligned and
 * only loads rotate. A row's rotation at every step is therefore known beforehand.
 *
 * Where a layer meets a group twice, the second edge works on a copy in a spare row, and
 * the change is added back. So does the edge that the first check lacks.
 */
class dvbs2_schedule : public ldpc_schedule
{
public:
    explicit dvbs2_schedule(const dvbs2_graph& graph)
        : d_graph(graph),
          d_rotations(graph.groups())
    {
        // A first pass finds the rotations that an iteration ends, and so starts, with.
        auto rotations = d_rotations;
        for (const auto& circulants : graph.layers)
            plan_layer(circulants, rotations);
        d_rotations = rotations;

        size_t spare_rows = 0;
        for (const auto& circulants : graph.layers) {
            d_layers.push_back(plan_layer(circulants, rotations));
            d_message_count += d_layers.back().reads.size() * slab_width;
            spare_rows = std::max(spare_rows, 2 * d_layers.back().copies.size());
        }
        const size_t size = (graph.groups() + spare_rows) * row_size;
        d_beliefs = hwy::AllocateAligned<int16_t>(size);
        std::fill_n(d_beliefs.get(), size, 0);
        d_messages = hwy::AllocateAligned<int16_t>(d_message_count);
    }

    void load(const int16_t* beliefs) override
    {
        visit_bits(
            [&](int place, int position) { d_beliefs[place] = beliefs[position]; });
        for (int group = 0; group < d_graph.groups(); ++group)
            repeat_start(&d_beliefs[group * row_size]);
        std::fill_n(d_messages.get(), d_message_count, 0);
    }

    void store(int16_t* beliefs) const override
    {
        visit_bits(
            [&](int place, int position) { beliefs[position] = d_beliefs[place]; });
    }

    void iterate() override
    {
        int16_t* messages = d_messages.get();
        for (const auto& layer : d_layers) {
            for (const auto& copy : layer.copies)
                take_copy(copy);
            update_checks(view(layer, layer.reads), d_beliefs.get(), messages);
            messages += layer.reads.size() * slab_width;
            for (const auto& copy : layer.copies)
                add_change(copy);
            for (const int32_t row : layer.writes)
                repeat_start(&d_beliefs[row]);
        }
    }

    bool satisfied() override
    {
        for (const auto& copy : d_layers[0].copies)
            take_copy(copy);
        return std::all_of(d_layers.begin(), d_layers.end(), [&](const auto& layer) {
            return checks_hold(view(layer, layer.resting_reads), d_beliefs.get());
        });
    }

private:
    struct copied_edge {
        int32_t row, spare;
        int first_before, first_after; //!< Where lane 0 is in the row, around the update.
        bool skips_first_lane;
    };

    struct layer_plan {
        std::vector<int32_t> reads, writes;
        std::vector<int32_t> resting_reads; //!< For use between iterations.
        std::vector<copied_edge> copies;
    };

    static check_layer view(const layer_plan& layer, const std::vector<int32_t>& reads)
    {
        return { int(layer.writes.size()), max_slabs, reads.data(), layer.writes.data() };
    }

    layer_plan plan_layer(const std::vector<dvbs2_graph::circulant>& circulants,
                          std::vector<int>& rotations) const
    {
        const size_t degree = circulants.size();
        const auto before = rotations;
        std::vector<bool> met(rotations.size());
        layer_plan plan;
        plan.reads.resize(max_slabs * degree);
        plan.resting_reads.resize(max_slabs * degree);
        for (size_t edge = 0; edge < degree; ++edge) {
            const auto [group, shift, skips_first_lane] = circulants[edge];
            const int32_t row = group * row_size;
            const bool copied = met[group] || skips_first_lane;
            const int32_t spare = (d_graph.groups() + 2 * plan.copies.size()) * row_size;
            if (copied)
                plan.copies.push_back({ row,
                                        spare,
                                        wrap(shift - before[group]),
                                        wrap(shift - rotations[group]),
                                        skips_first_lane });
            else
                rotations[group] = shift;
            met[group] = true;
            plan.writes.push_back(copied ? spare : row);
            for (int slab = 0; slab < max_slabs; ++slab) {
                const int lane = slab * slab_width;
                plan.reads[slab * degree + edge] =
                    copied ? spare + lane : row + wrap(lane + shift - before[group]);
                plan.resting_reads[slab * degree + edge] =
                    skips_first_lane ? spare + lane
                                     : row + wrap(lane + shift - d_rotations[group]);
            }
        }
        return plan;
    }

    //! Fills the spare row, and the next with the same values to compare against.
    void take_copy(const copied_edge& edge)
    {
        const int16_t* row = &d_beliefs[edge.row];
        int16_t* spare = &d_beliefs[edge.spare];
        std::rotate_copy(row, row + edge.first_before, row + group_size, spare);
        if (edge.skips_first_lane)
            spare[0] = certain_zero;
        repeat_start(spare);
        std::copy_n(spare, group_size, spare + row_size);
    }

    void add_change(const copied_edge& edge)
    {
        int16_t* row = &d_beliefs[edge.row];
        const int16_t* after = &d_beliefs[edge.spare];
        const int16_t* before = after + row_size;
        const int turn = group_size - edge.first_after;
        for (int lane = edge.skips_first_lane; lane < turn; ++lane)
            row[lane + edge.first_after] += after[lane] - before[lane];
        for (int lane = turn; lane < group_size; ++lane)
            row[lane - turn] += after[lane] - before[lane];
        repeat_start(row);
    }

    //! Calls visit(place in the rows, position in the codeword) for every bit.
    template <typename Visitor>
    void visit_bits(Visitor visit) const
    {
        for (int group = 0; group < d_graph.groups(); ++group) {
            const int first = d_graph.position(group, 0), row = group * row_size;
            const int rotation = d_rotations[group], turn = group_size - rotation;
            const auto run = [&](int step) {
                for (int i = 0; i < turn; ++i)
                    visit(row + i, first + (i + rotation) * step);
                for (int i = turn; i < group_size; ++i)
                    visit(row + i, first + (i - turn) * step);
            };
            group < d_graph.data_groups ? run(1) : run(d_graph.layers.size());
        }
    }

    const dvbs2_graph& d_graph;
    std::vector<int> d_rotations; //!< Which element starts each row, between iterations.
    std::vector<layer_plan> d_layers;
    size_t d_message_count = 0;
    hwy::AlignedFreeUniquePtr<int16_t[]> d_beliefs, d_messages;
};

} // namespace

std::unique_ptr<ldpc_schedule> make_dvbs2_schedule(const dvbs2_graph& graph)
{
    return std::make_unique<dvbs2_schedule>(graph);
}

} // namespace gr::pas
