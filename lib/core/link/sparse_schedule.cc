// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/link/sparse_schedule.h"
#include "core/link/check_kernels.h"
#include <algorithm>
#include <hwy/aligned_allocator.h>
#include <numeric>

namespace gr::pas {
namespace {

/*
 * Each layer is one slab of checks, whose beliefs are gathered and whose changes are
 * added back, so its checks may share bits. Short checks are padded with a bit that lies
 * past the codeword and is certainly 0.
 */
class sparse_schedule : public ldpc_schedule
{
public:
    sparse_schedule(int length, const ldpc_code::check_list& checks)
        : d_totals(length + 1)
    {
        std::vector<int> order(checks.size());
        std::iota(order.begin(), order.end(), 0);
        std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
            return checks[a].size() > checks[b].size();
        });
        for (size_t first = 0; first < order.size(); first += slab_width) {
            d_degrees.push_back(checks[order[first]].size());
            const size_t start = d_bits.size();
            d_bits.resize(start + d_degrees.back() * slab_width, length);
            for (size_t lane = 0; lane < slab_width && first + lane < order.size();
                 ++lane) {
                const auto& check = checks[order[first + lane]];
                for (size_t edge = 0; edge < check.size(); ++edge)
                    d_bits[start + edge * slab_width + lane] = check[edge];
            }
        }
        for (int edge = 0; edge < d_degrees[0]; ++edge)
            d_offsets.push_back(edge * slab_width);
        d_before.resize(d_degrees[0] * slab_width);
        d_slab = hwy::AllocateAligned<int16_t>(d_before.size());
        d_messages = hwy::AllocateAligned<int16_t>(d_bits.size());
    }

    void load(const int16_t* beliefs) override
    {
        std::copy_n(beliefs, d_totals.size() - 1, d_totals.begin());
        std::fill_n(d_messages.get(), d_bits.size(), 0);
    }

    void store(int16_t* beliefs) const override
    {
        std::transform(d_totals.begin(), d_totals.end() - 1, beliefs, narrow);
    }

    void iterate() override
    {
        size_t start = 0;
        for (const int degree : d_degrees) {
            const int size = degree * slab_width;
            const auto layer = gather(start, degree);
            std::copy_n(d_slab.get(), size, d_before.begin());
            update_checks(layer, d_slab.get(), &d_messages[start]);
            for (int i = 0; i < size; ++i)
                d_totals[d_bits[start + i]] += d_slab[i] - d_before[i];
            start += size;
        }
    }

    bool satisfied() override
    {
        size_t start = 0;
        for (const int degree : d_degrees) {
            if (!checks_hold(gather(start, degree), d_slab.get()))
                return false;
            start += degree * slab_width;
        }
        return true;
    }

private:
    static int16_t narrow(int32_t total)
    {
        return std::clamp<int32_t>(total, -certain_zero, certain_zero);
    }

    check_layer gather(size_t start, int degree)
    {
        d_totals.back() = certain_zero;
        for (int i = 0; i < degree * slab_width; ++i)
            d_slab[i] = narrow(d_totals[d_bits[start + i]]);
        return { degree, 1, d_offsets.data(), d_offsets.data() };
    }

    std::vector<int32_t> d_totals; //!< Wide, since a bit may be in very many checks.
    std::vector<int> d_degrees;
    std::vector<int32_t> d_bits; //!< [layer][edge][lane]
    std::vector<int32_t> d_offsets;
    std::vector<int16_t> d_before;
    hwy::AlignedFreeUniquePtr<int16_t[]> d_slab, d_messages;
};

} // namespace

std::unique_ptr<ldpc_schedule> make_sparse_schedule(int length,
                                                    const ldpc_code::check_list& checks)
{
    return std::make_unique<sparse_schedule>(length, checks);
}

} // namespace gr::pas
