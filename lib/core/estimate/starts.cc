// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/starts.h"
#include "core/estimate/family.h"

namespace gr::pas {
namespace {

//! Up to \p most symbols from all over the input, in step with no periodic pattern.
std::vector<complex> scattered(symbol_span symbols, size_t most)
{
    if (symbols.size <= most)
        return { symbols.begin(), symbols.end() };
    std::vector<complex> picked;
    for (uint64_t i = 1; i <= most; ++i) // Multiples of the golden ratio, modulo one.
        picked.emplace_back(
            symbols.data[size_t(uint32_t(i * 2654435769u) * 0x1p-32 * symbols.size)]);
    return picked;
}

//! K-means on amplitudes, with the centres held on the first \p shells odd multiples.
start k_means(const std::vector<float>& amplitudes, int shells, complex direction)
{
    double power = 0;
    for (const float amplitude : amplitudes)
        power += square(amplitude);
    double step = std::sqrt(power / amplitudes.size() * 3 / (4 * square(shells) - 1));
    double squared = 0;
    for (int round = 0; round < 4 && step > 0; ++round) {
        const float inverse = 0.5 / step, outermost = shells - 1;
        float correlation = 0, centres = 0;
        for (const float amplitude : amplitudes) {
            const float centre = 2 * int(std::min(amplitude * inverse, outermost)) + 1;
            correlation += amplitude * centre;
            centres += centre * centre;
        }
        step = correlation / centres;
        squared = power - step * correlation;
    }
    // Hard decisions hide noise, the more the denser the points.
    const double deviation = std::sqrt(std::max(squared, 0.0) / amplitudes.size()) / step;
    return { step * direction, std::clamp(1.2 * deviation, 0.3, 1.0), shells };
}

void add_k_means(const geometry& shape,
                 symbol_span symbols,
                 const rough_moments& moments,
                 complex direction,
                 std::vector<start>& starts)
{
    const double size = std::sqrt(moments.power);
    std::vector<float> amplitudes;
    for (const complex y : scattered(symbols, 1024)) {
        if (energy(y) > moments.ceiling)
            continue;
        const complex turned = y * std::conj(direction) / size;
        amplitudes.push_back(std::abs(turned.real()));
        if (shape.dimensions == 2)
            amplitudes.push_back(std::abs(turned.imag()));
    }
    for (int shells = 1; shells <= shape.shells(); ++shells)
        if (const start found = k_means(amplitudes, shells, direction * size);
            energy(found.gain) > 0)
            starts.push_back(found);
}

} // namespace

rough_moments::rough_moments(symbol_span symbols)
{
    std::vector<double> energies;
    for (const complex y : scattered(symbols, 1024))
        if (energy(y) > 0)
            energies.push_back(energy(y));
    ceiling = energies.empty() ? HUGE_VAL : 6 * quantile(energies, 0.95);
    double count = 0, second = 0, eighth = 0;
    squared = fourth = 0;
    for (const complex y : symbols) {
        const double own = energy(y);
        if (own > ceiling)
            continue;
        const double re = square(y.real()) - square(y.imag()),
                     im = 2 * y.real() * y.imag();
        ++count;
        second += own;
        eighth += square(square(own));
        squared += complex(re, im);
        fourth += complex(square(re) - square(im), 2 * re * im);
    }
    power = second / count;
    squared /= second;
    fourth /= second * power;
    fourth_error = std::sqrt(eighth / 2) / (second * power);
}

std::vector<start> ladder_starts(const geometry& shape,
                                 const rough_moments& moments,
                                 complex gain,
                                 bool turn)
{
    constexpr double deviation = 0.95;
    if (turn && shape.is_plane_grid() &&
        std::abs(moments.fourth) > 4 * moments.fourth_error)
        gain *= std::polar(
            1.0, std::arg(-moments.fourth * std::polar(1.0, -4 * std::arg(gain))) / 4);
    const auto families = families_for("maxwell-boltzmann", shape);
    const auto [least, most] =
        std::minmax_element(shape.ring_of.begin(), shape.ring_of.end());
    const double low = shape.ring_energies.front(), high = shape.ring_energies.back();
    const double rms = std::sqrt(moments.power) / std::abs(gain);
    std::vector<start> starts;
    for (int rung = -3; rung <= 4; ++rung) {
        const double own_rms = rms + 0.3 * rung;
        const double signal = square(own_rms) - shape.dimensions * square(deviation);
        if (own_rms <= 0 || signal <= low || signal >= high)
            continue;
        // Any counts with this mean energy give the distribution that has it.
        std::vector<double> counts(shape.size());
        counts[least - shape.ring_of.begin()] = high - signal;
        counts[most - shape.ring_of.begin()] = signal - low;
        starts.push_back({ gain * rms / own_rms,
                           deviation,
                           shape.shells(),
                           families.back()->closest(counts) });
    }
    return starts;
}

std::vector<start> find_starts(const geometry& shape,
                               symbol_span symbols,
                               const rough_moments& moments,
                               std::optional<complex> direction)
{
    if (!shape.is_plane_grid()) {
        auto starts = log_polar_starts(shape, symbols, moments.power, direction);
        if (shape.source.grid())
            add_k_means(shape, symbols, moments, *direction, starts);
        return starts;
    }

    auto starts = reciprocal_grid_starts(shape, symbols, moments.power, !direction);
    const bool turn = !direction;
    if (turn) {
        // Shaping ruins the fourth power, so a clear peak goes before it.
        const bool is_clear =
            !starts.empty() && std::exp(-square(pi * starts[0].deviation) / 2) *
                                       std::sqrt(4.0 * symbols.size) >
                                   6;
        direction = std::polar(
            1.0, is_clear ? std::arg(starts[0].gain) : std::arg(-moments.fourth) / 4);
    }
    add_k_means(shape, symbols, moments, *direction, starts);

    // The grid repeats every quarter-turn, but the points on it need not.
    const size_t found = starts.size();
    for (int quarter = 1; quarter < 4 / shape.source.symmetry(); ++quarter)
        for (size_t i = 0; i < found && (turn || quarter == 2); ++i) {
            starts.push_back(starts[i]);
            starts.back().gain *= quarter == 2 ? complex(-1) : complex(0, 2 - quarter);
        }
    return starts;
}

} // namespace gr::pas
