// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/carriers.h"
#include "core/demap/kernels.h"
#include "core/require.h"
#include <gnuradio/pas/demapper.h>

namespace gr::pas {
namespace {

enum class llr_method { exact, max_log };

llr_method method_of(const demap_options& options)
{
    return choose<llr_method>("method", options.method, { "exact", "max-log" });
}

std::optional<grid_metric> grid_metric_of(const model& channel,
                                          const precise_metric& metric)
{
    const auto& layout = channel.constellation().grid();
    if (!layout || metric.is_real || channel.is_per_point() ||
        channel.constellation().bits_per_symbol() < grid_metric::least_bits ||
        *std::min_element(metric.offset.begin(), metric.offset.end()) <
            grid_metric::least_offset)
        return {};
    const double step = std::abs(metric.factor * channel.gain()[0]) *
                        channel.constellation().spacing() / 2;
    const auto levels = [&](int count) {
        std::vector<complex> centres;
        for (int level = 1 - count; level < count; level += 2)
            centres.emplace_back(level * step);
        return distance_table(centres, true, 1);
    };
    grid_metric grid{ levels(layout->columns), levels(layout->rows), {}, {}, {} };
    // Each axis takes as much of the priors as it can; of a product, nothing is left.
    std::vector<double> rest = metric.offset;
    const auto absorb = [&](metric_table& axis, const std::vector<int>& level_of) {
        axis.offset.assign(axis.size(), grid_metric::least_offset);
        for (size_t k = 0; k < rest.size(); ++k)
            axis.offset[level_of[k]] = std::max<float>(axis.offset[level_of[k]], rest[k]);
        for (size_t k = 0; k < rest.size(); ++k)
            rest[k] -= axis.offset[level_of[k]];
    };
    absorb(grid.columns, layout->column_of);
    absorb(grid.rows, layout->row_of);
    const auto widened = [&](metric_table axis) {
        for (float& centre : axis.re)
            centre *= std::sqrt(metric.tail_weight);
        return axis;
    };
    if (metric.tail_weight) {
        grid.wide_columns = widened(grid.columns);
        grid.wide_rows = widened(grid.rows);
    }
    grid.is_product = *std::min_element(rest.begin(), rest.end()) > -1e-5;
    for (size_t k = 0; k < rest.size(); ++k)
        grid.points.push_back({ uint32_t(layout->column_of[k] * lane_multiple),
                                uint32_t(layout->row_of[k] * lane_multiple),
                                std::exp2(float(rest[k])) });
    return grid;
}

//! Lines cancel more digits than distances do, so they serve only while they are low.
symmetric_axis with_lines(symmetric_axis axis)
{
    // In bits. Rounding then stays under 3e-4 of one.
    constexpr double lowest_height = -2500;
    const auto& centres = axis.centres;
    const size_t inner =
        std::min_element(centres.begin(), centres.end()) - centres.begin();
    for (size_t k = 0; k < centres.size(); ++k) {
        const double centre = centres[k], base = centres[inner];
        const double height =
            axis.offsets[k] - axis.offsets[inner] - (centre - base) * (centre + base);
        // Unless the innermost level wins at zero, its mirror image is not the best one.
        if (!(height >= lowest_height && height <= 0))
            return axis;
        axis.slopes.push_back(2 * (centre - base));
        axis.heights.push_back(height);
    }
    // No LLR then needs clipping.
    const float outermost = *std::max_element(centres.begin(), centres.end());
    axis.lines_limit = max_llr / (4 * std::max(outermost, 1.0f));
    return axis;
}

//! Evenly spaced levels have weights that are powers of one exponential. Single precision
//! holds them only in the noise at which codes work, but that is the common case.
symmetric_axis with_powers(symmetric_axis axis)
{
    // In bits: the floats' range, and how far beyond the last level noise may reach.
    constexpr double range = 120, margin = 4;
    const int levels = axis.centres.size();
    const double step = *std::min_element(axis.centres.begin(), axis.centres.end());
    const double reach =
        (range + *std::min_element(axis.offsets.begin(), axis.offsets.end())) /
        (2 * std::max(levels - 1, 2) * step);
    if (reach < (levels - 1) * step + std::max(step, margin))
        return axis;
    axis.coefficients.resize(levels);
    for (int k = 0; k < levels; ++k) {
        const int rank = axis.centres[k] / (2 * step);
        axis.coefficients[rank] =
            std::exp2(axis.offsets[k] + square(step) * (square(levels - 1) -
                                                        square(2 * rank + 1 - levels)));
    }
    axis.powers_limit = levels * step + reach;
    return axis;
}

std::optional<symmetric_axis> symmetric_axis_of(const std::vector<metric_factor>& axes)
{
    // In bits, and in shares of the step: what rounding leaves between mirror images.
    constexpr float same_offset = 2e-5f, same_centre = 1e-5f;
    const int bits = axes[0].bit_positions.size();
    if (axes.size() != 2 || bits < symmetric_axis::least_bits ||
        bits > symmetric_axis::most_bits ||
        axes[1].table.size() != axes[0].table.size() ||
        axes[0].bit_positions.back() != bits - 1)
        return {};
    const metric_table& first = axes[0].table;
    const int levels = first.size();
    const float step = *std::max_element(first.re.begin(), first.re.end()) / (levels - 1);
    for (const metric_factor& axis : axes)
        for (int level = 0; level < levels; ++level) {
            const int label = level ^ level >> 1;
            if (std::abs(axis.table.re[label] - (2 * level + 1 - levels) * step) >
                    same_centre * step ||
                std::abs(axis.table.offset[label] - first.offset[label | levels / 2]) >
                    same_offset)
                return {};
        }
    return with_powers(
        with_lines({ first.factor,
                     bits,
                     { first.re.begin() + levels / 2, first.re.end() },
                     { first.offset.begin() + levels / 2, first.offset.end() } }));
}

/*!
 * The lowest peak metric at which single precision keeps small LLRs within tolerance.
 *
 * A metric of depth T at radius R is off by about 4 eps (T + R sqrt(T)), and those that
 * matter lie up to 50 bits below the peak. R is taken to be no less than \p least_radius.
 */
float least_trusted_peak(const precise_metric& metric, double least_radius)
{
    double radius = square(least_radius);
    for (size_t k = 0; k < metric.size(); ++k)
        radius =
            std::max(radius, metric.weight[k] * energy({ metric.re[k], metric.im[k] }));
    radius = std::sqrt(radius);
    return 50 - square(5000 / (std::sqrt(square(radius) + 10000) + radius));
}

//! Writes metrics[label * lane_multiple] in double precision, shifted to peak at zero.
void precise_metrics(const precise_metric& metric,
                     bool exact,
                     symbol received,
                     double precision,
                     float* metrics)
{
    const size_t size = metric.size();
    std::vector<double> values(size);
    if (is_finite(received) && std::isfinite(precision)) {
        complex y = metric.factor * complex(received);
        if (metric.is_real)
            y.imag(0);
        // Differences from one point, factored so that a huge y does not swamp them.
        const auto relative_to = [&](size_t base) {
            const complex from = y - complex(metric.re[base], metric.im[base]);
            for (size_t k = 0; k < size; ++k) {
                const complex step(metric.re[k] - metric.re[base],
                                   metric.im[k] - metric.im[base]);
                const double farther = step.real() * (step.real() - 2 * from.real()) +
                                       step.imag() * (step.imag() - 2 * from.imag());
                const double rise =
                    metric.weight[k] * farther +
                    (metric.weight[k] - metric.weight[base]) * energy(from);
                values[k] = std::fmin(
                    std::fmax(metric.offset[k] - precision * rise, -1e300), 1e300);
            }
            return std::max_element(values.begin(), values.end()) - values.begin();
        };
        const size_t base = relative_to(0);
        relative_to(base);
        const double depth =
            std::fmin(precision * metric.weight[base] *
                          energy(y - complex(metric.re[base], metric.im[base])),
                      1e300);
        for (size_t k = 0; k < size && metric.tail_weight; ++k) {
            const double wide = metric.offset[k] + metric.tail_offset +
                                metric.tail_weight * (values[k] - metric.offset[k]);
            const double narrow = values[k] - (1 - metric.tail_weight) * depth;
            values[k] = std::max(narrow, wide) +
                        (exact ? std::log2(1 + std::exp2(-std::abs(narrow - wide))) : 0);
        }
    } else {
        values = metric.log_prior;
    }
    const double peak = *std::max_element(values.begin(), values.end());
    for (size_t k = 0; k < size; ++k)
        metrics[k * lane_multiple] = std::max(values[k] - peak, -2.0 * max_llr);
}

//! The tables for one distribution, without DC or carriers.
struct kernel_plan {
    kernel_plan(const model& channel, const demap_options& options);

    int bits;
    llr_format format; //!< Without the user's clip, which hides whether an LLR is small.
    std::optional<float> clip;
    precise_metric metric;
    std::vector<metric_factor> factors;
    std::optional<grid_metric> grid;
    std::optional<symmetric_axis> square;
    std::vector<metric_factor>
        gaussians[2];     //!< The narrow and the wide one of heavy tails.
    float least_peaks[2]; //!< Without precisions, and with them.

    float least_peak(symbol_span symbols) const
    {
        return least_peaks[symbols.precisions != nullptr];
    }

    //! Whether single precision may have failed symbol \p i of a chunk.
    bool is_imprecise(llr_rows rows, size_t i, float least) const
    {
        bool trusted = true;
        float depth = 0;
        for (size_t factor = 0; factor < factors.size(); ++factor) {
            const float peak = rows.peaks[factor * chunk_size + i];
            trusted &= peak >= least;
            depth -= peak;
        }
        if (trusted)
            return false;
        if (!(depth < max_llr))
            return true;
        for (int bit = 0; bit < bits; ++bit)
            if (std::abs(rows.llrs[bit * chunk_size + i]) < 40)
                return true;
        return false;
    }

    //! Demaps the imprecise symbols again in double, and returns how many of them were
    //! not finite.
    size_t repair(symbol_span symbols, llr_rows rows) const
    {
        std::vector<size_t> doubtful;
        for (size_t i = 0; i < symbols.size; ++i)
            if (is_imprecise(rows, i, least_peak(symbols)))
                doubtful.push_back(i);
        if (doubtful.empty())
            return 0;
        std::vector<float> metrics(metric.size() * lane_multiple),
            llrs(bits * chunk_size);
        size_t non_finite = 0;
        for (size_t first = 0; first < doubtful.size(); first += lane_multiple) {
            const size_t* batch = &doubtful[first];
            const size_t size = std::min(lane_multiple, doubtful.size() - first);
            for (size_t lane = 0; lane < size; ++lane) {
                const symbol y = symbols.data[batch[lane]];
                const float precision =
                    symbols.precisions ? symbols.precisions[batch[lane]] : 1;
                non_finite += !is_finite(y) || !std::isfinite(precision);
                precise_metrics(metric, format.exact, y, precision, &metrics[lane]);
            }
            demap_metrics(
                metrics.data(), bits, format, { llrs.data(), nullptr, rows.scratch });
            for (int bit = 0; bit < bits; ++bit)
                for (size_t lane = 0; lane < size; ++lane)
                    rows.llrs[bit * chunk_size + batch[lane]] =
                        llrs[bit * chunk_size + lane];
        }
        return non_finite;
    }

    size_t demap_chunk(symbol_span symbols, llr_rows rows) const
    {
        const symbol_span whole = symbols.part(0, padded(symbols.size));
        bool trusted = true;
        for (size_t factor = 0; factor < factors.size(); ++factor) {
            const llr_rows own{ rows.llrs,
                                rows.peaks + factor * chunk_size,
                                rows.scratch };
            if (gaussians[0].size() == 2)
                demap_mixed_axes(gaussians, metric.tail_offset, format, whole, own);
            else if (grid)
                demap_grid(factors[factor], *grid, format, whole, own);
            else
                demap_factor(factors[factor], format, whole, own);
            trusted &= all_at_least(own.peaks, whole.size, least_peak(symbols));
        }
        return trusted ? 0 : repair(symbols, rows);
    }

    //! Writes the padded symbols' LLRs; returns how many symbols were not finite.
    size_t demap_in_order(symbol_span symbols, llr_rows rows, float* llrs) const
    {
        const size_t count = symbols.size;
        const float least = least_peak(symbols);
        float peaks[2 * chunk_size];
        if (square && demap_square(*square, format, symbols, least, peaks, llrs))
            return 0;
        const size_t non_finite = demap_chunk(symbols, rows);
        if (!square)
            interleave(rows.llrs, bits, count, llrs);
        // Only the imprecise symbols change, so that no symbol's LLRs depend on its
        // neighbours.
        for (size_t i = 0; square && i < count; ++i)
            if (!(peaks[2 * i] >= least && peaks[2 * i + 1] >= least))
                for (int bit = 0; bit < bits; ++bit)
                    llrs[i * bits + bit] = rows.llrs[bit * chunk_size + i];
        return non_finite;
    }

    //! Hands each chunk's LLRs to deliver(llrs, first, count), unless they fit \p direct.
    //! The chunk passes through prepare(chunk, first) before.
    template <typename Prepare, typename Deliver>
    size_t
    demap(symbol_span symbols, float* direct, Prepare prepare, Deliver deliver) const
    {
        const flush_denormals guard;
        const size_t llr_floats = bits * chunk_size,
                     row_floats = llr_floats + 2 * chunk_size;
        const float_buffer space(llr_floats + row_floats +
                                 llr_rows::scratch_size(metric.size()));
        float* const own = space.data();
        const llr_rows rows{ own + llr_floats,
                             own + 2 * llr_floats,
                             own + llr_floats + row_floats };
        size_t non_finite = 0;
        for_each_chunk(symbols, [&](symbol_span chunk, size_t first) {
            const size_t size = chunk.size;
            float* llrs = direct && size == chunk_size ? direct + first * bits : own;
            non_finite += demap_in_order(prepare(chunk, first), rows, llrs);
            for (size_t i = 0, end = clip ? size * bits : 0; i < end; ++i)
                llrs[i] = std::min(std::max(llrs[i], -*clip), *clip);
            if (llrs == own)
                deliver(own, first * bits, size * bits);
        });
        return non_finite;
    }
};

kernel_plan::kernel_plan(const model& channel, const demap_options& options)
{
    bits = channel.constellation().bits_per_symbol();
    format = { method_of(options) == llr_method::exact,
               float(options.positive_bit ? ln2 : -ln2),
               max_llr };
    clip = options.clip;
    metric = metric_of(channel);
    factors = factorise(channel, metric);
    for (const bool is_wide : { false, true })
        if (channel.tail() && !channel.is_per_point()) {
            const model gaussian = component_of(channel, is_wide);
            gaussians[is_wide] = factorise(gaussian, metric_of(gaussian));
        }
    if (format.exact && factors.size() == 1)
        grid = grid_metric_of(channel, metric);
    square = symmetric_axis_of(factors);
    // A symbol with less noise lies at a larger radius. Beyond this one, any that has a
    // small LLR is so far from the points that it is repeated anyway.
    constexpr double radius_of_clean_symbols = 150;
    least_peaks[0] = least_trusted_peak(metric, 0);
    least_peaks[1] = least_trusted_peak(metric, radius_of_clean_symbols);
}

} // namespace

struct demapper::plan {
    carrier_table carriers;
    std::vector<kernel_plan> plans; //!< For each of the carriers' distributions.

    template <typename Deliver>
    size_t demap(symbol_span symbols,
                 const side_information& side,
                 float* direct,
                 Deliver deliver) const
    {
        const auto as_it_is = [](symbol_span chunk, size_t) { return chunk; };
        if (carriers.leaves_alone(side))
            return plans[0].demap(symbols, direct, as_it_is, deliver);
        if (plans.size() == 1) {
            symbol equalised[chunk_size] = {};
            float precisions[chunk_size] = {};
            const auto equalise = [&](symbol_span chunk, size_t first) {
                return carriers.equalise(chunk, side, first, equalised, precisions);
            };
            return plans[0].demap(symbols, direct, equalise, deliver);
        }
        size_t non_finite = 0;
        const size_t bits = plans[0].bits;
        const auto groups = carriers.groups(symbols, side);
        for (size_t own = 0; own < groups.size(); ++own) {
            const auto put_in_place = [&](const float* llrs, size_t first, size_t size) {
                const size_t* place = &groups[own].places[first / bits];
                for (size_t i = 0; i < size; i += bits)
                    deliver(llrs + i, *place++ * bits, bits);
            };
            if (!groups[own].places.empty())
                non_finite +=
                    plans[own].demap(groups[own].span(), nullptr, as_it_is, put_in_place);
        }
        return non_finite;
    }
};

void demap_options::validate() const
{
    method_of(*this);
    require(positive_bit == 0 || positive_bit == 1,
            "positive_bit must be 0 or 1, not ",
            positive_bit);
    require(clip.value_or(1) > 0, "clip must be positive, not ", clip.value_or(1));
}

demapper::demapper(const model& channel, const demap_options& options)
{
    options.validate();
    plan made{ carrier_table(channel), {} };
    for (const model& own : made.carriers.models)
        made.plans.emplace_back(own, options);
    d_plan = std::make_shared<plan>(std::move(made));
}

size_t demapper::operator()(const symbol* symbols,
                            size_t count,
                            float* llrs,
                            const side_information& side) const
{
    return d_plan->demap(
        { symbols, count }, side, llrs, [&](const float* own, size_t first, size_t size) {
            std::copy_n(own, size, llrs + first);
        });
}

size_t demapper::operator()(const symbol* symbols,
                            size_t count,
                            int8_t* llrs,
                            float scale,
                            const side_information& side) const
{
    require_byte_scale(scale);
    const kernel_plan& plain = d_plan->plans[0];
    size_t done = 0;
    if (plain.square && !plain.clip && d_plan->carriers.leaves_alone(side)) {
        const flush_denormals guard;
        done = demap_to_bytes(*plain.square,
                              plain.format,
                              { symbols, count },
                              plain.least_peaks[0],
                              scale,
                              llrs);
        llrs += done * plain.bits;
    }
    return d_plan->demap({ symbols + done, count - done },
                         side,
                         nullptr,
                         [&](const float* own, size_t first, size_t size) {
                             quantise(own, size, scale, llrs + first);
                         });
}

void require_byte_scale(float scale)
{
    require(scale > 0 && std::isfinite(scale),
            "scale must be positive and finite, not ",
            scale);
}

} // namespace gr::pas
