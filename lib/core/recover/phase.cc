// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/kernel_support.h"
#include "core/recover/phase_kernels.h"
#include "core/require.h"

namespace gr::pas {
namespace {

//! In spacings, on each axis. Sharper peaks would need a finer table, and add nothing.
constexpr double least_deviation = 0.2;
//! The table's steps, in deviations of the noise. Rounding to them adds 4% to it at most.
constexpr double radial_step = 0.35, angular_step = 0.7;
//! Deviations beyond which a point adds nothing to the likelihood.
constexpr double cutoff_deviations = 5;
//! Of symbols that follow no model; it bounds what one symbol can say against a phase.
constexpr double outlier_share = 0.002;
//! Far from every point, the likelihood sinks to this and so prefers no angle.
constexpr double least_likelihood = 1e-7;
constexpr size_t min_phase_states = 32, max_rows = 2048, max_block_length = 32;
//! The variance of the phase over a block, in steps of the grid squared.
constexpr double block_spread = 0.5;

//! The distribution, averaged over the turns that a blind phase cannot tell apart.
std::vector<double> symmetric_pmf(const model& channel)
{
    const constellation& points = channel.constellation();
    std::vector<double> pmf(points.size());
    for (size_t label = 0; label < pmf.size(); ++label)
        for (int turn = 0, at = label; turn < points.symmetry(); ++turn) {
            pmf[label] += channel.pmf()[at] / points.symmetry();
            at = points.turned_labels()[at];
        }
    return pmf;
}

} // namespace

void interpolate(
    const double* knots, size_t blocks, size_t block_length, size_t count, double* values)
{
    // Symbol n lies (n - lead + skew) / block_length knots after the first.
    const size_t lead = block_length / 2;
    const double skew = block_length % 2 ? 0 : 0.5;
    size_t n = std::min(lead, count);
    std::fill_n(values, n, knots[0]);
    for (size_t knot = 0; knot + 1 < blocks; ++knot) {
        const double slope = (knots[knot + 1] - knots[knot]) / block_length;
        double value = knots[knot] + skew * slope;
        for (const size_t end = std::min(count, n + block_length); n < end;
             value += slope)
            values[n++] = value;
    }
    std::fill(values + n, values + count, knots[blocks - 1]);
}

phase_trellis::phase_trellis(const model& channel)
    : d_symmetry(channel.constellation().symmetry())
{
    const constellation& points = channel.constellation();
    const std::vector<double> pmf = symmetric_pmf(channel);
    const double deviation =
        std::max(std::sqrt(channel.mean_noise_variance() / (points.is_real() ? 1 : 2)),
                 least_deviation * points.spacing() * std::abs(channel.mean_gain()));
    std::vector<complex> centres(points.size());
    std::vector<double> radii(points.size());
    double power = 0;
    for (size_t label = 0; label < centres.size(); ++label) {
        centres[label] = channel.gain_of(label) * points.points()[label];
        radii[label] = std::abs(centres[label]);
        power += pmf[label] * square(radii[label]);
    }
    const double period = 2 * pi / d_symmetry, cutoff = cutoff_deviations * deviation;
    const double extent = *std::max_element(radii.begin(), radii.end()) + cutoff;
    d_states = std::clamp(padded(period * std::sqrt(power) / (angular_step * deviation)),
                          min_phase_states,
                          max_phase_states);
    d_row_spacing = std::max(radial_step * deviation, extent / max_rows);
    d_rows = extent / d_row_spacing + 1;
    d_table.resize(2 * d_rows * d_states);

    std::vector<complex> directions(d_states);
    for (size_t state = 0; state < d_states; ++state)
        directions[state] = std::polar(1.0, -period * state / d_states);
    std::vector<std::vector<double>> densities(
        d_rows, std::vector<double>(d_states, least_likelihood));
    // Each point adds only to the rows and states within the cutoff.
    const int circle = d_symmetry * d_states;
    for (size_t label = 0; label < centres.size(); ++label) {
        if (pmf[label] < least_likelihood)
            continue;
        const double radius = radii[label];
        const double span = radius > cutoff ? std::asin(cutoff / radius) : pi;
        const int first = (4 * pi - std::arg(centres[label]) - span) / (2 * pi) * circle;
        const int steps = std::min<int>(span / pi * circle + 2, circle);
        const size_t first_row = std::max((radius - cutoff) / d_row_spacing, 1.0),
                     last_row = (radius + cutoff) / d_row_spacing;
        for (int step = 0; step < steps; ++step) {
            const size_t state = (first + step) % circle;
            for (size_t row = first_row; state < d_states && row <= last_row; ++row) {
                const double distance =
                    energy(row * d_row_spacing * directions[state] - centres[label]);
                if (distance < square(cutoff))
                    densities[row][state] +=
                        pmf[label] * std::exp(float(-distance / (2 * square(deviation))));
            }
        }
    }
    for (size_t row = 1; row < d_rows; ++row) {
        const std::vector<double>& density = densities[row];
        const double scale = (1 - outlier_share) * d_states / sum(density);
        float* values = &d_table[2 * row * d_states];
        for (size_t state = 0; state < d_states; ++state)
            values[state] = values[state + d_states] =
                std::log2(float(scale * density[state] + outlier_share));
    }
}

phase_trellis::posterior
phase_trellis::smooth(const symbol* symbols, size_t count, double step_variance) const
{
    require(step_variance > 0 && step_variance <= 1,
            "the variance of a phase step must be above 0 and at most 1, not ",
            step_variance);
    const double states_per_radian = d_states * d_symmetry / (2 * pi);
    const double spread = step_variance * square(states_per_radian);
    // The lower bound keeps the memory for a symbol the same on a finer grid.
    const size_t length = std::clamp<double>(
        std::round(block_spread / spread), d_states / min_phase_states, max_block_length);
    const size_t blocks = (count + length - 1) / length;
    posterior result{ length, std::vector<symbol>(blocks), std::vector<float>(blocks) };
    const polar_table table{ d_table.data(),
                             d_rows,
                             d_states,
                             float(1 / d_row_spacing),
                             float(states_per_radian) };
    const float_buffer likelihoods(blocks * d_states), predicted(blocks);
    block_likelihoods(
        table, symbols, count, length, likelihoods.data(), result.evidence.data());
    forward_backward(likelihoods.data(),
                     blocks,
                     d_states,
                     spread * length,
                     result.moments.data(),
                     predicted.data());
    for (size_t block = 0; block < blocks; ++block)
        result.evidence[block] =
            ln2 * result.evidence[block] + std::log(predicted.data()[block]);
    return result;
}

namespace {

struct belief {
    float precision, weighted_mean; //!< 1 / variance, and the mean times that.
};

//! A Kalman filter in homogeneous coordinates, which keep divisions out of its recursion.
class phase_filter
{
public:
    belief present() const
    {
        const double inverse = 1 / d_scale;
        return { float(d_precision * inverse), float(d_weighted_mean * inverse) };
    }

    void observe(double phase, double gradient, double curvature, double step_variance)
    {
        const double added = curvature * d_scale;
        d_precision += added;
        d_weighted_mean += added * phase + gradient * d_scale;
        d_scale += step_variance * d_precision;
        if (d_scale > largest_scale) {
            d_precision /= d_scale;
            d_weighted_mean /= d_scale;
            d_scale = 1;
        }
    }

private:
    static constexpr double largest_scale = 1e50;
    double d_precision = 0, d_weighted_mean = 0, d_scale = 1;
};

} // namespace

void smooth_phase(const float* gradients,
                  const float* curvatures,
                  size_t count,
                  double step_variance,
                  double* phases)
{
    // The old estimate weighs this much, which decides only where nothing else is known.
    constexpr double least_precision = 1e-3;
    const std::unique_ptr<belief[]> from_past(new belief[count]),
        from_future(new belief[count]);
    phase_filter forward, backward;
    for (size_t early = 0, late = count - 1; early < count; ++early, --late) {
        from_past[early] = forward.present();
        from_future[late] = backward.present();
        forward.observe(
            phases[early], gradients[early], curvatures[early], step_variance);
        backward.observe(phases[late], gradients[late], curvatures[late], step_variance);
    }
    for (size_t n = 0; n < count; ++n)
        phases[n] = (from_past[n].weighted_mean + from_future[n].weighted_mean +
                     least_precision * phases[n]) /
                    (from_past[n].precision + from_future[n].precision + least_precision);
}

} // namespace gr::pas
