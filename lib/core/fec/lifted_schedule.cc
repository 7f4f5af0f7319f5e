// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/fec/check_kernels.h"
#include "core/fec/lifted_graph.h"
#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <utility>

namespace gr::pas {
namespace {

// Mending a slab costs several times as much as updating it with its layer, and checking
// one a fifth. So mending pays while few fail, and for some rounds.
constexpr int slabs_per_mending = 5, mending_rounds = 10;
// So that a long code's first slabs do not settle it by chance.
constexpr int slabs_per_free_mending = 100;

/*
 * Each group of bits has a row of beliefs. A layer writes it back in the order of its own
 * lanes, so stores are aligned and only loads rotate. A row's rotation at every step is
 * therefore known beforehand.
 *
 * Where a layer meets a group twice, the second edge works on a copy in a spare row, and
 * the change is added back. So does an edge that the first check lacks.
 *
 * A frame's last iteration would change next to nothing. So when few checks still fail,
 * just their slabs are updated again, on such copies.
 */
class lifted_schedule : public ldpc_schedule
{
public:
    explicit lifted_schedule(const lifted_graph& graph)
        : d_graph(graph),
          d_size(graph.size),
          d_row_size(row_size(graph.size)),
          d_rotations(graph.groups.size()),
          d_dealt(graph.last_dealt - graph.first_dealt)
    {
        // A first pass finds the rotations that an iteration ends, and so starts, with.
        auto rotations = d_rotations;
        for (const auto& circulants : graph.layers)
            plan_layer(circulants, rotations);
        d_rotations = rotations;

        size_t spare_rows = 0, edges = 0, max_degree = 0;
        for (const auto& circulants : graph.layers) {
            d_layers.push_back(plan_layer(circulants, rotations));
            d_layers.back().first_message = edges * slabs_for(d_size) * slab_width;
            spare_rows = std::max(spare_rows, 2 * d_layers.back().copies.size());
            edges += circulants.size();
            max_degree = std::max(max_degree, circulants.size());
        }
        d_beliefs =
            zeroed_array<int16_t>((graph.groups.size() + spare_rows) * d_row_size);
        for (size_t edge = 0; edge < max_degree; ++edge) {
            d_slab_reads.push_back(edge * slab_width);
            d_slab_writes.push_back(max_degree * slab_width +
                                    edge * row_size(slab_width));
        }
        d_slab = zeroed_array<int16_t>(d_slab_writes.back() + row_size(slab_width));
        d_messages.emplace(d_size, edges, max_degree);
    }

    void load(const float* llrs) override
    {
        const int first_dealt = d_graph.first_dealt;
        quantise_llrs(llrs + first_dealt, d_dealt.size(), d_dealt.data());
        visit_runs([&](int16_t* row, int position, size_t stride, size_t count) {
            if (stride == 1)
                return quantise_llrs(llrs + position, count, row);
            const int16_t* dealt = &d_dealt[position - first_dealt];
#pragma GCC unroll 4
            for (size_t i = 0; i < count; ++i)
                row[i] = dealt[i * stride];
        });
        for (size_t group = 0; group < d_rotations.size(); ++group)
            repeat_start(&d_beliefs[group * d_row_size]);
    }

    void decide(uint8_t* bits) const override { read_out(bits, bit_of); }
    void posteriors(float* llrs) const override { read_out(llrs, llr_of); }

    bool iterate(bool is_first) override
    {
        for (const auto& layer : d_layers) {
            for (const auto& copy : layer.copies)
                take_copy(copy, copy.first_before);
            d_messages->update(
                view(layer, layer.reads), d_beliefs.get(), layer.first_message, is_first);
            for (const auto& copy : layer.copies) {
                const int16_t* after = &d_beliefs[copy.spare];
                add_change({ copy.row, copy.first_after, copy.skips_first_lane },
                           after + d_row_size,
                           after,
                           d_size);
            }
        }
        return check_and_mend(mending_rounds);
    }

    bool satisfied() override { return check_and_mend(0); }

private:
    using slab_beliefs = std::array<int16_t, slab_width>;

    //! Lane 0 meets the row at `first`.
    struct placed_edge {
        int32_t row;
        int first;
        bool skips_first_lane;
    };

    struct copied_edge {
        int32_t row, spare;
        //! Where lane 0 is in the row: around the update, and between iterations.
        int first_before, first_after, first_at_rest;
        bool skips_first_lane;
    };

    struct layer_plan {
        std::vector<int32_t> reads, writes;
        std::vector<int32_t> resting_reads; //!< For use between iterations.
        std::vector<placed_edge> resting_edges;
        std::vector<copied_edge> copies;
        size_t first_message;
    };

    check_layer view(const layer_plan& layer, const std::vector<int32_t>& reads) const
    {
        return { d_size, int(layer.writes.size()), reads.data(), layer.writes.data() };
    }

    int wrap(int element) const { return (element + d_size) % d_size; }

    void repeat_start(int16_t* row) const
    {
        slab_beliefs start;
        std::memcpy(start.data(), row, sizeof start);
        std::memcpy(row + d_size, start.data(), sizeof start);
    }

    layer_plan plan_layer(const std::vector<lifted_graph::circulant>& circulants,
                          std::vector<int>& rotations) const
    {
        const size_t degree = circulants.size(), slabs = slabs_for(d_size);
        std::map<int, int> before; // The rotations of the rows that it writes.
        std::vector<bool> is_copied;
        for (const auto& [group, shift, skips_first_lane] : circulants) {
            is_copied.push_back(skips_first_lane || before.count(group));
            if (!is_copied.back())
                before[group] = std::exchange(rotations[group], shift);
        }

        layer_plan plan;
        plan.reads.resize(slabs * degree);
        plan.resting_reads.resize(slabs * degree);
        for (size_t edge = 0; edge < degree; ++edge) {
            const auto [group, shift, skips_first_lane] = circulants[edge];
            const int32_t row = group * d_row_size;
            const int32_t spare =
                (rotations.size() + 2 * plan.copies.size()) * d_row_size;
            const int after = wrap(shift - rotations[group]);
            const int first = before.count(group) ? wrap(shift - before[group]) : after;
            const int at_rest = wrap(shift - d_rotations[group]);
            if (is_copied[edge])
                plan.copies.push_back(
                    { row, spare, first, after, at_rest, skips_first_lane });
            plan.resting_edges.push_back({ row, at_rest, skips_first_lane });
            plan.writes.push_back(is_copied[edge] ? spare : row);
            for (size_t slab = 0; slab < slabs; ++slab) {
                const int lane = slab * slab_width;
                plan.reads[slab * degree + edge] = is_copied[edge]
                                                       ? spare + d_row_size + lane
                                                       : row + wrap(lane + first);
                plan.resting_reads[slab * degree + edge] =
                    skips_first_lane ? spare + d_row_size + lane
                                     : row + wrap(lane + at_rest);
            }
        }
        return plan;
    }

    //! Fills the row after the spare one. An update reads that, and writes the spare one.
    void take_copy(const copied_edge& edge, int first)
    {
        const int16_t* row = &d_beliefs[edge.row];
        int16_t* copy = &d_beliefs[edge.spare + d_row_size];
        std::rotate_copy(row, row + first, row + d_size, copy);
        if (edge.skips_first_lane)
            copy[0] = certain_zero;
    }

    void add_change(placed_edge edge,
                    const int16_t* __restrict before,
                    const int16_t* __restrict after,
                    int lanes)
    {
        int16_t* row = &d_beliefs[edge.row];
        const int turn = std::min(lanes, d_size - edge.first);
        const auto add = [&](int first, int last, int shift) {
#pragma GCC unroll 4
            for (int lane = first; lane < last; ++lane)
                row[lane + shift] += after[lane] - before[lane];
        };
        // Most are one whole slab, whose loop the compiler then unrolls.
        if (turn == slab_width && !edge.skips_first_lane)
            add(0, slab_width, edge.first);
        else
            add(edge.skips_first_lane, turn, edge.first);
        add(turn, lanes, -turn);
        if (edge.first < slab_width || turn < lanes)
            repeat_start(row);
    }

    //! Goes round the slabs until all have held since the last was mended, or it gives
    //! up.
    bool check_and_mend(int rounds)
    {
        const int slabs = slabs_for(d_size), all = slabs * d_layers.size();
        int seen = 0, held = 0, mended = 0;
        for (size_t i = 0; held < all; i = i + 1 < d_layers.size() ? i + 1 : 0) {
            const auto& layer = d_layers[i];
            for (int slab = 0; slab < slabs; ++slab, ++seen) {
                for (const auto& copy : layer.copies)
                    if (copy.skips_first_lane)
                        take_copy(copy, copy.first_at_rest);
                const int failing = next_failing_slab(
                    view(layer, layer.resting_reads), d_beliefs.get(), slab);
                held += failing - slab;
                seen += failing - slab;
                if (failing == slabs)
                    break;
                // Where the first slabs all fail, so do most.
                const int free = std::min(all / slabs_per_free_mending, 1 + seen / 2);
                if (seen >= rounds * all || mended >= free + seen / slabs_per_mending)
                    return false;
                mend(layer, slab = failing);
                ++mended;
                held = 0;
            }
        }
        return true;
    }

    void mend(const layer_plan& layer, int slab)
    {
        const int degree = layer.writes.size(), lane = slab * slab_width;
        const int lanes = std::min(slab_width, d_size - lane);
        const auto placed = [&](int edge) {
            const auto [row, first, skips_first_lane] = layer.resting_edges[edge];
            const int place = first + lane - (first + lane < d_size ? 0 : d_size);
            return placed_edge{ row, place, skips_first_lane && slab == 0 };
        };
        for (int edge = 0; edge < degree; ++edge) {
            const auto [row, first, skips_first_lane] = placed(edge);
            int16_t* before = &d_slab[d_slab_reads[edge]];
            std::memcpy(before, &d_beliefs[row + first], sizeof(slab_beliefs));
            if (skips_first_lane)
                before[0] = certain_zero;
        }
        d_messages->update({ lanes, degree, d_slab_reads.data(), d_slab_writes.data() },
                           d_slab.get(),
                           layer.first_message + size_t(lane) * degree,
                           false);
        for (int edge = 0; edge < degree; ++edge)
            add_change(placed(edge),
                       &d_slab[d_slab_reads[edge]],
                       &d_slab[d_slab_writes[edge]],
                       lanes);
    }

    //! Calls visit(beliefs, first position, stride, count) for both parts of every row.
    template <typename Visitor>
    void visit_runs(Visitor visit) const
    {
        int16_t* row = d_beliefs.get();
        for (size_t group = 0; group < d_rotations.size(); ++group, row += d_row_size) {
            const auto [first, stride] = d_graph.groups[group];
            const int rotation = d_rotations[group], turn = d_size - rotation;
            visit(row + turn, first, stride, rotation);
            visit(row, first + rotation * stride, stride, turn);
        }
    }

    template <typename Item, typename Conversion>
    void read_out(Item* items, Conversion convert) const
    {
        visit_runs([=](const int16_t* row, int position, size_t stride, size_t count) {
            if (stride == 1)
                std::transform(row, row + count, items + position, convert);
            else
#pragma GCC unroll 4
                for (size_t i = 0; i < count; ++i)
                    items[position + i * stride] = convert(row[i]);
        });
    }

    const lifted_graph& d_graph;
    const int d_size, d_row_size;
    std::vector<int> d_rotations; //!< Which element starts each row, between iterations.
    std::vector<int16_t> d_dealt; //!< Those bits' beliefs, on their way to the rows.
    std::vector<layer_plan> d_layers;
    aligned_array<int16_t> d_beliefs;
    std::optional<check_messages> d_messages;
    // The copies that mend() works on, a row for each edge before and after.
    aligned_array<int16_t> d_slab;
    std::vector<int32_t> d_slab_reads, d_slab_writes;
};

} // namespace

std::unique_ptr<ldpc_schedule> make_lifted_schedule(const lifted_graph& graph)
{
    return std::make_unique<lifted_schedule>(graph);
}

} // namespace gr::pas
