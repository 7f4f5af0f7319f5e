// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/estimate/em/per_point.h"
#include "core/require.h"
#include <gnuradio/pas/estimate.h>

namespace gr::pas {
namespace {

//! The E-step when the points are known, on every other symbol from \p first.
statistics gather_known(const geometry& shape,
                        symbol_span symbols,
                        const uint16_t* labels,
                        const uint8_t* present,
                        size_t first,
                        const point_parameters& guess)
{
    statistics gathered(shape.size());
    const complex inverse = 1.0 / guess.gain;
    for (size_t i = first; i < symbols.size; i += 2) {
        if (!present[i])
            continue;
        complex residual = complex(symbols.data[i]) * inverse - guess.means[labels[i]];
        if (shape.dimensions == 1)
            residual.imag(0);
        gathered.count[labels[i]] += 1;
        gathered.residual[labels[i]] += residual;
        gathered.squared[labels[i]] += energy(residual);
    }
    for (size_t k = 0; k < shape.size(); ++k) {
        const double spread = 2 * pi * guess.variances[k] * energy(guess.gain);
        gathered.log_likelihood +=
            gathered.count[k] * (std::log(guess.pmf[k] + impossible) -
                                 shape.dimensions / 2.0 * std::log(spread)) -
            gathered.squared[k] / (2 * guess.variances[k]);
    }
    return gathered;
}

} // namespace

//! The paper's data-aided reference: (13) to (15), with all of each posterior on the
//! point that was sent.
model estimate_data_aided(const symbol* received,
                          const uint16_t* labels,
                          size_t count,
                          const constellation& points,
                          const std::string& gain_model)
{
    const gain_law gains = fit_settings({ "auto", gain_model }).gains;
    const geometry shape(points);
    fit_report report;
    report.data_aided = report.locked = true;
    report.verdict = lock_verdict::locked;
    std::vector<double> counts(shape.size());
    std::vector<uint8_t> present(count);
    mark_present(received, count, present.data(), shape.has_point_at_origin());
    complex correlation = 0;
    for (size_t i = 0; i < count; ++i) {
        require(labels[i] < shape.size(), "label ", labels[i], " has no point");
        if (present[i]) {
            ++counts[labels[i]];
            correlation += complex(received[i]) * std::conj(shape.points[labels[i]]);
        }
    }
    report.symbols = sum(counts);
    report.skipped = count - report.symbols;
    require(
        report.symbols >= 2,
        "too few symbols for a gain: a fit needs 2 that are finite and not zero, not ",
        report.symbols);
    if (gains == gain_law::real)
        correlation.imag(0);
    require(energy(correlation) > 0,
            "the gain is zero: the symbols are all zero, or unrelated to the labels");

    point_parameters common{ correlation / shape.mean_energy(counts),
                             shape.points,
                             std::vector<double>(shape.size(), 1),
                             normalised(counts) };
    const auto expect = [&](int half, const point_parameters& guess) {
        return gather_known(
            shape, { received, count }, labels, present.data(), half, guess);
    };
    const double squared =
        sum(expect(0, common).squared) + sum(expect(1, common).squared);
    const double variance =
        std::max(squared / (report.symbols * shape.dimensions), least_variance);
    const parameters fitted{ common.gain, variance * energy(common.gain), common.pmf };

    if (gains != gain_law::per_point) {
        report.log_likelihood =
            -ln2 * entropy(common.pmf) -
            shape.dimensions / 2.0 * std::log(2 * pi * fitted.variance) -
            squared / (2 * variance * report.symbols);
        return model_of(shape, for_each_point(shape, fitted), false, report);
    }
    const per_point_fit each = fit_per_point(shape, fitted, { expect, nullptr, 1 });
    report.log_likelihood = each.log_likelihood / report.symbols;
    return model_of(shape, each.points, true, report);
}

} // namespace gr::pas
