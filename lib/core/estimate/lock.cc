// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/lock.h"
#include "core/estimate/starts.h"
#include "core/estimate/symbol_kernels.h"

/*
 * A likelihood cannot tell a right model from the least wrong one. So lock asks something
 * else: do the symbols gather at the fitted points, more than chance allows, as much as
 * the fitted noise implies, at this phase only, and all through the window?
 */
namespace gr::pas {
namespace {

// Standard deviations. A search tries some hundreds of gains, of which chance lifts the
// best to about 4; a visible outline leaves only a few to try.
constexpr double clear_evidence = 5, evidence_with_outline = 3.2;

constexpr double max_outlier_share = 0.03;

const char* const no_points =
    "the symbols show no constellation points: they are noise, not equalised, "
    "oversampled or spinning from a frequency offset, the modulation is another, or the "
    "window is too short for this SNR";
const char* const spinning = "the symbols lie on rings, not on points: the constellation "
                             "spins, from a frequency offset";

//! Adds values to totals[i % period].
template <size_t period>
void fold(const float* values, size_t count, double* totals)
{
    // Short sums of whole periods, in single precision, are what compilers vectorise.
    while (count >= period) {
        float sums[period] = {};
        for (int rows = 0; rows < 128 && count >= period; ++rows, count -= period)
            for (float& sum : sums)
                sum += *values++;
        std::transform(sums, sums + period, totals, totals, std::plus<double>());
    }
    std::transform(values, values + count, totals, totals, std::plus<double>());
}

double mean(const float* values, size_t count)
{
    double totals[16] = {};
    fold<16>(values, count, totals);
    return std::accumulate(totals, totals + 16, 0.0) / count;
}

//! How strongly each symbol speaks for the points; zero on average if there are none.
struct evidence {
    std::vector<float> values;
    double strength; //!< Their mean.
    double variance; //!< Of one value, by chance.

    double error() const { return std::sqrt(variance / values.size()); }
    double significance() const { return strength / error(); }
};

//! Of one symbol's ripple, by chance.
double ripple_variance(const geometry& shape) { return 0.5 / shape.dimensions; }

evidence grid_evidence(const geometry& shape, symbol_span symbols, complex gain)
{
    evidence found{ grid_ripple(symbols, 1.0 / gain, shape.dimensions),
                    0,
                    ripple_variance(shape) };
    found.strength = mean(found.values.data(), symbols.size);
    return found;
}

//! Closeness to the points, less that to decoys: the same points turned, or shifted.
evidence point_evidence(const geometry& shape, symbol_span symbols, complex gain)
{
    evidence found{ std::vector<float>(symbols.size), 0, 1e-12 };
    const auto add = [&](float weight, double turn, double shift) {
        std::vector<complex> points = shape.points;
        for (complex& point : points)
            point = point * std::polar(1.0, turn) + shift;
        const auto distances = nearest_distances(
            distance_table(points, shape.dimensions == 1, 1.0 / gain), symbols);
        for (size_t i = 0; i < symbols.size; ++i)
            found.values[i] += weight * closeness(distances[i]);
    };
    add(1, 0, 0);
    if (shape.dimensions == 1)
        for (const double shift : { -1, 1 })
            add(-0.5, 0, shift);
    else
        for (const double share : { 0.13, 0.37, 0.58, 0.82 })
            add(-0.25, share * 2 * pi / shape.source.symmetry(), 0);
    found.strength = mean(found.values.data(), symbols.size);
    for (const float value : found.values)
        found.variance += square(value) / symbols.size;
    return found;
}

//! Rings ripple too, but they do so at every phase.
bool ripples_at_any_phase(const geometry& shape,
                          symbol_span symbols,
                          complex gain,
                          const evidence& found,
                          double needed)
{
    double total = 0, tried = 0;
    for (const double degrees : { 45.0, 30.0, 60.0, 37.5, 52.5 }) {
        total += grid_evidence(shape, symbols, gain * std::polar(1.0, degrees * pi / 180))
                     .strength;
        const double excess = found.strength - total / ++tried;
        if (excess > 0.3 * found.strength &&
            excess > (tried < 5 ? 12 : needed) * found.error())
            return false;
    }
    return true;
}

//! Whether equal parts of the window differ in strength, both surely and by much.
bool differ(const std::vector<double>& parts, double strength, double error)
{
    const double freedom = parts.size() - 1, chance = square(error);
    double spread = 0;
    for (const double part : parts)
        spread += square(part - strength) / parts.size();
    return spread > chance * (2 * freedom + 22) &&
           spread - chance * freedom > square(0.33 * strength);
}

//! Whether the weakest part has over \p factor times the noise that the mean one shows.
bool fades(const std::vector<double>& parts, double strength, double factor)
{
    return *std::min_element(parts.begin(), parts.end()) <
           std::pow(std::max(strength, 0.0), factor);
}

constexpr size_t eighths = 8;

std::vector<double> strengths_over_time(const evidence& found)
{
    std::vector<double> parts(eighths);
    const size_t length = found.values.size() / eighths;
    for (size_t part = 0; part < eighths; ++part)
        parts[part] = mean(&found.values[part * length], length);
    return parts;
}

//! Whether the window's ends are weak, and turning them opposite ways restores them.
bool drifts_in_phase(const geometry& shape,
                     symbol_span symbols,
                     const parameters& fitted,
                     const std::vector<double>& parts)
{
    const size_t length = symbols.size / eighths;
    const double error = std::sqrt(ripple_variance(shape) / (2 * length));
    const double ends = (parts.front() + parts.back()) / 2;
    if (std::accumulate(&parts[2], &parts[6], 0.0) / 4 < ends + 2 * error)
        return false;
    const double reach = std::sqrt(shape.mean_energy(fitted.pmf));
    const auto strength = [&](const symbol* first, double shift) {
        const complex gain = fitted.gain * std::polar(1.0, shift / reach);
        return grid_evidence(shape, { first, length }, gain).strength;
    };
    for (const double shift : { -1.5, -1.0, -0.6, -0.35, 0.35, 0.6, 1.0, 1.5 }) {
        const double restored =
            (strength(symbols.data, shift) + strength(symbols.end() - length, -shift)) /
            2;
        if (restored > ends + 6 * error && restored > 1.5 * ends &&
            fades({ ends }, restored, 1.5))
            return true;
    }
    return false;
}

//! The period, if there is one, at which only some of the symbols fit.
int fitting_period(const evidence& found)
{
    constexpr size_t cycle = 2 * 3 * 5 * 7;
    double totals[cycle] = {};
    fold<cycle>(found.values.data(), found.values.size(), totals);
    for (const int period : { 2, 3, 5, 7 }) {
        std::vector<double> parts(period);
        for (size_t i = 0; i < cycle; ++i)
            parts[i % period] += totals[i] * period / found.values.size();
        if (differ(parts, found.strength, found.error()))
            return period;
    }
    return 0;
}

bool shows_outline(const geometry& shape, symbol_span symbols, complex gain)
{
    if (!shape.is_plane_grid())
        return false;
    const rough_moments moments(symbols);
    return -(moments.fourth * std::polar(1.0, -4 * std::arg(gain))).real() >
           6 * moments.fourth_error;
}

//! The first few thousand symbols, which are enough to show a gross defect.
symbol_span beginning(symbol_span symbols)
{
    return { symbols.data, std::min<size_t>(symbols.size, 2048) };
}

//! Whether neighbours are so alike that the fitted noise may well be their interference.
bool neighbours_interfere(const geometry& shape,
                          symbol_span symbols,
                          const parameters& fitted)
{
    const float bound = square(shape.radius + 3);
    const symbol inverse(1.0 / fitted.gain);
    symbol total, lagged, previous;
    float power = 0;
    for (const symbol received : symbols) {
        const float re =
            received.real() * inverse.real() - received.imag() * inverse.imag();
        const float im =
            received.real() * inverse.imag() + received.imag() * inverse.real();
        if (!(re * re + im * im < bound))
            continue;
        lagged += symbol(re * previous.real() + im * previous.imag(),
                         im * previous.real() - re * previous.imag());
        power += re * re + im * im;
        previous = { re, im };
        total += previous;
    }
    const double offset = energy(total) / symbols.size;
    const double correlation = std::abs(complex(lagged) - offset) / (power - offset);
    return correlation > 0.2 + 3 / std::sqrt(symbols.size) &&
           fitted.grid_variance() * shape.dimensions >
               0.05 * square(correlation) * power / symbols.size;
}

bool axes_differ(symbol_span symbols, complex gain)
{
    std::vector<double> axes;
    for (const complex turn : { complex(1), complex(0, 1) })
        axes.push_back(mean(grid_ripple(symbols, turn / gain, 1).data(), symbols.size));
    return differ(axes, sum(axes) / 2, 0.5 / std::sqrt(symbols.size)) &&
           fades(axes, sum(axes) / 2, 2);
}

//! Whether real points' symbols stray from their line by more than circular noise would.
bool leaves_the_line(const geometry& shape, symbol_span symbols, const parameters& fitted)
{
    const double signal = shape.mean_energy(fitted.pmf);
    const double along =
        (rough_moments(symbols).squared * std::polar(1.0, -2 * std::arg(fitted.gain)))
            .real();
    return along < 0.6 * signal / (signal + 2 * fitted.grid_variance());
}

double ripple_of(double variance) { return std::exp(-square(pi) * variance / 2); }

} // namespace

std::string lock_failure(const geometry& shape,
                         symbol_span symbols,
                         const parameters& fitted,
                         size_t outliers,
                         double lead)
{
    const bool on_grid = shape.source.grid().has_value();
    const evidence found =
        (on_grid ? grid_evidence : point_evidence)(shape, symbols, fitted.gain);
    const double variance = fitted.grid_variance(), expected = ripple_of(variance);
    const double grid_error = std::sqrt(ripple_variance(shape) / symbols.size);
    const double needed = found.significance() < 3 * clear_evidence &&
                                  shows_outline(shape, symbols, fitted.gain)
                              ? evidence_with_outline
                              : clear_evidence;
    if (!(found.significance() > needed) || expected < 0.8 * needed * grid_error)
        return no_points;
    if (shape.is_plane_grid() &&
        ripples_at_any_phase(shape, symbols, fitted.gain, found, needed - 0.8))
        return spinning;
    if (shape.dimensions == 1 && leaves_the_line(shape, symbols, fitted))
        return "the symbols do not lie on a line: the modulation is not real, or it "
               "spins, from a frequency offset";
    if (neighbours_interfere(shape, beginning(symbols), fitted))
        return "neighbouring symbols are alike: the input is oversampled or not "
               "equalised";
    if (shape.is_plane_grid() && axes_differ(beginning(symbols), fitted.gain) &&
        axes_differ(symbols, fitted.gain))
        return "the points show on one axis only: I and Q are out of balance";
    const std::vector<double> parts = strengths_over_time(found);
    if (shape.is_plane_grid() && drifts_in_phase(shape, symbols, fitted, parts))
        return "the constellation turns within the window: it spins slowly, from a "
               "frequency offset";
    if (differ(parts, found.strength, found.error()) && fades(parts, found.strength, 1.5))
        return "the constellation changes within the window: it spins slowly, from a "
               "frequency offset, or its gain or noise steps";
    if (const int period = fitting_period(found))
        return "the symbols fit only at some places in every " + std::to_string(period) +
               ": the input is oversampled, holds pilots, or spins from a frequency "
               "offset";
    if (outliers > max_outlier_share * symbols.size)
        return std::to_string(outliers * 100 / symbols.size) +
               "% of the symbols lie far from every point: the modulation is larger, or "
               "the input holds bursts of interference";
    if (on_grid &&
        (found.strength < 0.5 * expected - 2 * found.error() ||
         found.strength > ripple_of((variance - 0.05) / 1.5) + 4 * found.error()))
        return "the symbols spread around the points unlike the fitted noise: the "
               "modulation or the shaping is another, or the input is distorted or "
               "clipped";
    if (lead < 4 && found.significance() < 7)
        return "another gain explains the symbols about as well: the window is too short "
               "for this SNR";
    return {};
}

} // namespace gr::pas
