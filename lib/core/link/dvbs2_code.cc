// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/link/dvbs2_graph.h"
#include "core/link/dvbs2_tables.h"
#include "core/require.h"
#include <algorithm>
#include <gnuradio/pas/link/ldpc.h>
#include <numeric>

namespace gr::pas {
namespace {

constexpr int group_size = dvbs2_graph::group_size;

dvbs2_graph read_table(const dvbs2_table& table)
{
    std::vector<std::string> rows;
    std::istringstream text(table.addresses);
    for (std::string row; std::getline(text, row, ',');)
        rows.push_back(row);

    dvbs2_graph graph;
    graph.data_groups = rows.size();
    const int layers = table.length / group_size - graph.data_groups;
    graph.layers.resize(layers);
    for (int group = 0; group < graph.data_groups; ++group) {
        std::istringstream row(rows[group]);
        for (int check; row >> check;)
            graph.layers[check % layers].push_back(
                { group, (group_size - check / layers) % group_size });
    }
    graph.layers[0].push_back({ graph.groups() - 1, group_size - 1, true });
    for (int layer = 0; layer < layers; ++layer) {
        graph.layers[layer].push_back({ graph.data_groups + layer, 0 });
        if (layer + 1 < layers)
            graph.layers[layer + 1].push_back({ graph.data_groups + layer, 0 });
    }
    return graph;
}

class dvbs2_code : public ldpc_code
{
public:
    explicit dvbs2_code(const dvbs2_table& table) : d_graph(read_table(table))
    {
        d_data_length = d_graph.data_groups * group_size;
        d_positions.resize(table.length);
        std::iota(d_positions.begin(), d_positions.end(), 0);
    }

    int check_count() const override { return length() - d_data_length; }

    check_list checks() const override
    {
        check_list list;
        for (int lane = 0; lane < group_size; ++lane) {
            for (const auto& layer : d_graph.layers) {
                auto& check = list.emplace_back();
                for (const auto& edge : layer)
                    if (lane || !edge.skips_first_lane)
                        check.push_back(d_graph.position(
                            edge.group, (lane + edge.shift) % group_size));
                std::sort(check.begin(), check.end());
            }
        }
        return list;
    }

    void encode(const uint8_t* data, uint8_t* codeword) const override
    {
        std::transform(
            data, data + d_data_length, codeword, [](uint8_t bit) { return bit & 1; });
        const auto sums = data_sums(codeword);
        std::partial_sum(
            sums.begin(), sums.end(), codeword + d_data_length, std::bit_xor<uint8_t>());
    }

    int failed_checks(const uint8_t* word) const override
    {
        const auto sums = data_sums(word);
        const uint8_t* parity = word + d_data_length;
        int failed = sums[0] ^ parity[0];
        for (size_t i = 1; i < sums.size(); ++i)
            failed += sums[i] ^ parity[i] ^ parity[i - 1];
        return failed;
    }

private:
    //! For each check, the sum of its data bits.
    std::vector<uint8_t> data_sums(const uint8_t* data) const
    {
        // With each group written twice, a rotation is a run of fixed length.
        std::vector<uint8_t> twice(2 * d_data_length);
        for (int copy = 0; copy < 2 * d_graph.data_groups; ++copy)
            std::copy_n(
                data + copy / 2 * group_size, group_size, &twice[copy * group_size]);

        const size_t layers = d_graph.layers.size();
        std::vector<uint8_t> sums(check_count());
        for (size_t layer = 0; layer < layers; ++layer) {
            uint8_t lanes[group_size] = {};
            for (const auto& edge : d_graph.layers[layer]) {
                if (edge.group >= d_graph.data_groups)
                    break;
                const uint8_t* bits = &twice[2 * edge.group * group_size + edge.shift];
                for (int lane = 0; lane < group_size; ++lane)
                    lanes[lane] ^= bits[lane];
            }
            uint8_t* sum = &sums[layer];
            for (int lane = 0; lane < group_size; ++lane)
                sum[lane * layers] = lanes[lane];
        }
        return sums;
    }

    std::unique_ptr<ldpc_schedule> make_schedule() const override
    {
        return make_dvbs2_schedule(d_graph);
    }

    dvbs2_graph d_graph;
};

} // namespace

std::vector<std::string> ldpc_code::dvbs2_names()
{
    std::vector<std::string> names;
    for (const auto& table : dvbs2_tables)
        names.emplace_back(table.name);
    return names;
}

ldpc_code::sptr ldpc_code::dvbs2(const std::string& name)
{
    std::string choices;
    for (const auto& table : dvbs2_tables) {
        if (name == table.name)
            return std::make_shared<dvbs2_code>(table);
        choices += std::string(" ") + table.name;
    }
    reject("there is no code '", name, "'; choose from", choices);
}

} // namespace gr::pas
