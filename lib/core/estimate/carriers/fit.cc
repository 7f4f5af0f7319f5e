// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/carriers.h"
#include "core/estimate/carriers/carriers.h"
#include "core/estimate/observations/symbol_kernels.h"
#include "core/estimate/screening.h"
#include "core/estimate/search/search.h"
#include "core/linear_algebra.h"
#include <random>

namespace gr::pas {
namespace {

// Lock judges no more than this share of the symbols, the best, nor any in more noise
// than this grid variance, unless their points show better with them.
constexpr double most_judged = 0.9, most_variance = 0.3;
// In squared standard errors: evidence that needs no more, and the most that each fitted
// parameter can make up.
constexpr double plain_evidence = 400, evidence_a_parameter = 4;

//! The most noise, as a precision, at which the symbols with less still show their
//! points.
float judged_precision(std::vector<float> precisions, double variance, double freedom)
{
    std::sort(precisions.begin(), precisions.end(), std::greater<>());
    constexpr int levels = 32;
    const double enough = std::max(plain_evidence, 3 * evidence_a_parameter * freedom);
    double most = -1;
    float best = 0;
    for (int level = 1; level <= levels; ++level) {
        const size_t count = std::max<size_t>(
            most_judged * precisions.size() * level / levels, min_fit_symbols);
        const float precision = precisions[count - 1];
        const double evidence = 4 * count * square(harmonic_of(variance / precision));
        if (evidence >= most ||
            (evidence > enough && variance / precision < most_variance))
            best = precision;
        most = std::max(most, evidence);
    }
    return best;
}

/*!
 * Lock's tests know one noise variance. So each symbol gets as much more noise as the
 * model says it lacks, and the worst are left out. If the model is right, the plain one
 * now holds; if not, the difference stays. Added noise cannot make points.
 */
fit_report judged(const carrier_window& window, const carrier_fit& fit, bool is_tracked)
{
    const geometry& shape = window.shape;
    const model& found = fit.found;
    const size_t count = window.symbols.size();
    std::vector<symbol> symbols(count), even;
    std::vector<float> precisions(count);
    const carrier_table table(found);
    table.equalise({ window.symbols.data(), count },
                   window.side(),
                   0,
                   symbols.data(),
                   precisions.data());
    const parameters fitted = parameters_of(shape, found);
    const float least = std::max<float>(
        judged_precision(precisions, fitted.grid_variance(), fit.freedom), impossible);

    std::mt19937 random;
    std::normal_distribution<float> normal;
    const complex direction = fitted.gain / std::abs(fitted.gain);
    double log_precisions = 0, used = impossible;
    for (size_t i = 0; i < count; ++i) {
        if (precisions[i] > 0) {
            log_precisions += std::log(precisions[i]);
            ++used;
        }
        if (!(precisions[i] >= least))
            continue;
        const complex noise{ normal(random), shape.dimensions == 2 ? normal(random) : 0 };
        even.push_back(symbols[i] + symbol(noise * direction *
                                           std::sqrt(fitted.variance *
                                                     (1 / least - 1 / precisions[i]))));
    }
    fit_report report = *found.fit();
    report.symbols = count - report.outliers;
    report.typical_noise = std::exp(-log_precisions / used);
    const auto refuse = [&](lock_verdict verdict, const std::string& reason) {
        report.verdict = verdict;
        report.lock_reason = reason;
        return report;
    };
    if (even.size() < min_fit_symbols)
        return refuse(lock_verdict::no_points, "the carriers are empty");

    const model expected(shape.source,
                         { found.mean_gain() },
                         { found.mean_noise_variance() / least },
                         found.pmf());
    const model plain = estimate(even.data(),
                                 even.size(),
                                 shape.source,
                                 window.plain_options(),
                                 is_tracked ? &expected : nullptr);
    report.misfit = plain.fit()->misfit;
    if (!plain.fit()->locked)
        return refuse(plain.fit()->verdict, plain.fit()->lock_reason);
    std::vector<float> values(even.size());
    const double variance =
        point_evidence(even.data(), even.size(), expected, values.data());
    if (sum(values.data(), even.size()) <
        std::sqrt(evidence_a_parameter * fit.freedom * variance * even.size()))
        return refuse(
            lock_verdict::no_points,
            "each carrier has too few symbols for its points to show at this SNR");
    if (!is_on_one_peak(shape, plain.mean_gain() / found.mean_gain(), plain.pmf()))
        return refuse(lock_verdict::ambiguous,
                      "another gain explains the best symbols: the carriers' gains "
                      "differ too much for so few symbols");
    report.misfit = std::max(report.misfit, fit.guessed_share / most_guessed);
    if (report.misfit > 1)
        return refuse(lock_verdict::no_points,
                      "the carriers' gains or distributions differ, and too many hide "
                      "theirs in noise");
    report.locked = true;
    report.verdict = lock_verdict::locked;
    return report;
}

} // namespace

model fit_carriers(const geometry& shape,
                   symbol_span received,
                   const estimate_options& options,
                   const model* start,
                   const uint8_t* pilots,
                   const side_information& side)
{
    carrier_window window{ shape, options };
    std::vector<uint8_t> present(received.size);
    mark_present(
        received.data, received.size, present.data(), shape.has_point_at_origin());
    size_t skipped = 0;
    double precisions = 0;
    for (size_t i = 0; i < received.size; ++i) {
        const float noise = side.relative_noise ? side.relative_noise[i] : 1;
        const bool is_pilot = pilots && pilots[i],
                   is_usable = present[i] && noise > 0 && std::isnormal(noise);
        skipped += !is_pilot && !is_usable;
        if (is_pilot || !is_usable)
            continue;
        window.symbols.push_back(received.data[i]);
        window.noise.push_back(noise);
        window.carrier_of.push_back(side.index_of(i) % options.carriers);
        precisions += 1.0 / noise;
    }
    require_enough_symbols(window.symbols.size(), skipped);
    const double scale = precisions / window.symbols.size();
    for (float& noise : window.noise)
        noise = std::min(noise * scale, 1 / impossible);

    const auto rescaled =
        [&](const model& own, double factor, std::optional<fit_report> report) {
            std::vector<double> variances = own.noise_variance();
            for (double& variance : variances)
                variance *= factor;
            return model(shape.source,
                         own.gain(),
                         variances,
                         own.pmf(),
                         std::move(report),
                         own.tail(),
                         own.dc(),
                         options.carriers > 1 ? own.carriers() : std::vector<carrier>());
        };
    const auto fit_from = [&](const model& first, bool is_tracked) {
        const carrier_fit fit = climb_carriers(window, first, is_tracked);
        fit_report report = judged(window, fit, is_tracked);
        report.skipped = skipped;
        report.typical_noise /= scale;
        return rescaled(fit.found, scale, report);
    };
    if (start && start->fit() && start->fit()->locked &&
        long(std::max<size_t>(start->carriers().size(), 1)) == options.carriers &&
        !options.dc)
        if (const model tracked = fit_from(rescaled(*start, 1 / scale, {}), true);
            tracked.fit()->locked)
            return tracked;
    return fit_from(search_bands(window), false);
}

} // namespace gr::pas
