// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/lock/lock.h"
#include "core/estimate/search/starts.h"

namespace gr::pas {
namespace {

// Of the power: a correlation, mean or imbalance that is enough to explain a failure.
constexpr double slight_defect = 0.05;
constexpr size_t examined_symbols = 1 << 13, examined_lags = 16;
// A share of the band is empty where the spectrum is below that share of its peak.
constexpr double oversampled_share = 0.2, empty_level = 0.05;
// In standard errors: points that the fitted noise could not have hidden, and a kurtosis
// that Gaussian noise does not reach.
constexpr double plain_expectation = 12, clear_kurtosis = 3.5;

std::string percent(double share)
{
    return std::to_string(std::lround(100 * share)) + "%";
}

//! As 1e-4 or -2.5e-3.
std::string roughly(double value)
{
    const int exponent = std::floor(std::log10(std::abs(value)) + 0.002);
    const long digits = std::lround(std::abs(value) * std::pow(10, 1 - exponent));
    const std::string tenths = digits % 10 ? "." + std::to_string(digits % 10) : "";
    return (value < 0 ? "-" : "") + std::to_string(digits / 10) + tenths + "e" +
           std::to_string(exponent);
}

//! By the Blackman-Tukey spectrum, under a Hann window.
double empty_share_of_band(const std::vector<complex>& correlations)
{
    const size_t bands = 2 * correlations.size();
    std::vector<symbol> windowed(bands);
    for (size_t lag = 1; lag < correlations.size(); ++lag)
        windowed[lag] = (1 + std::cos(2 * pi * lag / bands)) * correlations[lag - 1];
    std::vector<double> spectrum;
    for (const symbol bin : fourier_transform(windowed))
        spectrum.push_back(1 + bin.real());
    const double level =
        empty_level * *std::max_element(spectrum.begin(), spectrum.end());
    return std::count_if(spectrum.begin(),
                         spectrum.end(),
                         [&](double own) { return own < level; }) /
           double(bands);
}

std::string why_no_points(const fitted_window& window, const evidence& found)
{
    const geometry& shape = window.shape;
    const std::string size = std::to_string(shape.size());
    const std::string name = !shape.source.grid()
                                 ? "these " + size + " points"
                                 : size + (shape.dimensions == 2 ? "-QAM" : "-ASK");
    if (found.expected > plain_expectation * found.error())
        return "the symbols do not gather on " + name +
               ": the modulation is another, or they are noise, not equalised, or "
               "rotating from a frequency offset";
    const std::string hidden = "too low for " + name + " to show through the noise in " +
                               std::to_string(window.symbols.size) + " symbols";
    // Gaussian symbols have no SNR to speak of: strong shaping in noise looks like noise.
    const double errors =
        (2 - rough_moments(window.symbols).kurtosis) * std::sqrt(window.symbols.size) / 2;
    if (shape.dimensions == 2 && errors < clear_kurtosis)
        return "the symbols look like Gaussian noise: there is no signal, it is not "
               "equalised, or the SNR is " +
               hidden;
    const double snr = shape.mean_energy(window.fitted.pmf) /
                       (shape.dimensions * window.fitted.grid_variance());
    return "the SNR is about " + std::to_string(std::lround(10 * std::log10(snr))) +
           " dB, " + hidden;
}

std::string
reason_for(const fitted_window& window, const evidence& found, lock_verdict verdict)
{
    switch (verdict) {
    case lock_verdict::spinning:
        return "the symbols lie on rings, not on points: a frequency offset turns the "
               "constellation";
    case lock_verdict::correlated:
        return "the input is likely not equalised, or oversampled, or a tone, as "
               "neighbouring symbols are correlated";
    case lock_verdict::off_centre:
        return "the input is likely off centre: subtract the mean";
    case lock_verdict::unbalanced:
        return window.shape.dimensions == 2
                   ? "the input is likely not equalised, as I and Q are out of balance"
                   : "the symbols do not lie on a line: the modulation is not real, or a "
                     "frequency offset turns it";
    case lock_verdict::unsteady:
        return "the constellation changes within the window: the signal begins or ends, "
               "its gain or noise changes, "
               "or a slight frequency offset or phase noise turns it";
    case lock_verdict::periodic:
        return "the noise repeats with a period: it differs between subcarriers, the "
               "symbol clock slips, or the input holds pilots or a tone";
    case lock_verdict::outliers:
        return percent(double(window.outliers) / window.symbols.size) +
               " of the symbols lie far from every point: the modulation is larger, or "
               "the input holds "
               "bursts of interference, or is only a converter's idle noise";
    case lock_verdict::unlike_noise:
        return "the symbols spread around the points unlike the fitted noise: the "
               "modulation or "
               "the shaping is another, the input is distorted or clipped, or the noise "
               "has heavy tails, grows with the point, or is phase noise";
    case lock_verdict::ambiguous:
        return "another gain explains the symbols about as well: the window is too short "
               "for this SNR";
    default:
        return why_no_points(window, found);
    }
}

} // namespace

lock_result
diagnose(const fitted_window& window, const evidence& found, lock_verdict failure)
{
    const auto named = [&](lock_verdict cause, const std::string& reason = "") {
        return lock_result{ cause,
                            reason.empty() ? reason_for(window, found, cause) : reason,
                            0 };
    };
    // A defect of the symbols themselves is a likelier cause than the failed test's own.
    const moments seen(beginning(window.symbols, examined_symbols),
                       energy_ceiling(window.symbols),
                       examined_lags);
    const double limit = slight_defect + seen.chance;
    if (seen.correlation > limit) {
        const double empty = empty_share_of_band(seen.correlations);
        return named(lock_verdict::correlated,
                     empty > oversampled_share
                         ? "the input is likely oversampled, as " + percent(empty) +
                               " of the band is empty; give one sample a symbol"
                         : "");
    }
    if (is_clipped(window, seen))
        return named(
            lock_verdict::unlike_noise,
            "the input is clipped or coarsely quantised: " + percent(seen.clipped) +
                " of the symbols have the least or the greatest I or Q");
    if (seen.offset > limit && !window.has_dc)
        return named(lock_verdict::off_centre);
    if (window.shape.source.symmetry() > 2 && std::abs(seen.circularity) > limit)
        return named(lock_verdict::unbalanced);
    const auto offset = visible_frequency_offset(window);
    if (!offset)
        return named(failure);
    if (std::isnan(*offset))
        return named(lock_verdict::unsteady);
    return named(lock_verdict::spinning,
                 "a frequency offset of about " + roughly(*offset) +
                     " cycles a symbol turns the constellation");
}

} // namespace gr::pas
