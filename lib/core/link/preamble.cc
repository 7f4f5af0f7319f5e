// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/link/preamble.h"
#include <algorithm>

namespace gr::pas {
namespace {

constexpr double threshold = 0.3;

//! Several positions at once, since their sums are independent and so vectorise.
template <size_t Count>
std::array<double, Count> matches(const std::complex<float>* symbols, size_t starts)
{
    double real[Count + preamble_length] = {}, imaginary[Count + preamble_length] = {};
    double power[Count + preamble_length] = {};
    for (size_t i = 0; i < starts + preamble_length - 1; ++i) {
        const double x = symbols[i].real(), y = symbols[i].imag();
        if (std::isfinite(x + y)) {
            real[i] = x;
            imaginary[i] = y;
            power[i] = x * x + y * y;
        }
    }
    double real_sum[Count] = {}, imaginary_sum[Count] = {}, energy[Count] = {};
    const auto& chips = preamble_chips();
    for (size_t chip = 0; chip < preamble_length; ++chip) {
        const double sign = chips[chip];
        for (size_t i = 0; i < Count; ++i) {
            real_sum[i] += sign * real[chip + i];
            imaginary_sum[i] += sign * imaginary[chip + i];
            energy[i] += power[chip + i];
        }
    }
    std::array<double, Count> shares{};
    for (size_t i = 0; i < starts; ++i)
        if (energy[i] > 0)
            shares[i] =
                (real_sum[i] * real_sum[i] + imaginary_sum[i] * imaginary_sum[i]) /
                (preamble_length * energy[i]);
    return shares;
}

} // namespace

const std::array<float, preamble_length>& preamble_chips()
{
    static const auto chips = [] {
        // b[i] = b[i - 6] xor b[i - 7], where +1 stands for a 1.
        std::array<float, preamble_length> sequence;
        for (size_t i = 0; i < preamble_length; ++i)
            sequence[i] = i < 7 ? 1 : -sequence[i - 6] * sequence[i - 7];
        return sequence;
    }();
    return chips;
}

double preamble_match(const std::complex<float>* symbols)
{
    return matches<1>(symbols, 1)[0];
}

std::optional<size_t> find_preamble(const std::complex<float>* symbols, size_t starts)
{
    constexpr size_t batch = 64;
    for (size_t first = 0; first < starts; first += batch) {
        const auto shares =
            matches<batch>(symbols + first, std::min(batch, starts - first));
        for (size_t i = 0; i < batch; ++i)
            if (shares[i] > threshold)
                return first + i;
    }
    return {};
}

} // namespace gr::pas
