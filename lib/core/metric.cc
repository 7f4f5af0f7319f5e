// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/metric.h"

namespace gr::pas {
namespace {

double log2_prior(double p) { return std::log2(p > 0 ? p : impossible); }

template <typename T>
void shift_peak_to_zero(std::vector<T>& offsets)
{
    const T peak = *std::max_element(offsets.begin(), offsets.end());
    for (T& offset : offsets)
        offset -= peak;
}

//! The bits that are a function of the level on one axis.
std::vector<int> bits_decided_by(const std::vector<int>& level_of, int levels, int bits)
{
    std::vector<int> first_label(levels, -1);
    int varying = 0;
    for (int label = 0; label < int(level_of.size()); ++label) {
        int& first = first_label[level_of[label]];
        if (first < 0)
            first = label;
        varying |= first ^ label;
    }
    std::vector<int> positions;
    for (int position = 0; position < bits; ++position)
        if (!(varying >> (bits - 1 - position) & 1))
            positions.push_back(position);
    return positions;
}

//! Fills in the factor's entries and table, and returns its marginal distribution.
std::vector<double>
build_axis(metric_factor& axis, const model& channel, const std::vector<double>& centres)
{
    const int bits = channel.constellation().bits_per_symbol();
    const size_t levels = size_t(1) << axis.bit_positions.size();
    std::vector<double> marginal(levels);
    axis.entry_of.resize(centres.size());
    axis.table.is_real = true;
    axis.table.re.resize(levels);
    axis.table.im.assign(levels, 0);
    axis.table.weight.assign(levels, 1);
    for (size_t label = 0; label < centres.size(); ++label) {
        int entry = 0;
        for (const int position : axis.bit_positions)
            entry = 2 * entry + (label >> (bits - 1 - position) & 1);
        axis.entry_of[label] = entry;
        axis.table.re[entry] = centres[label];
        marginal[entry] += channel.pmf()[label];
    }
    axis.table.offset.resize(levels);
    std::transform(
        marginal.begin(), marginal.end(), axis.table.offset.begin(), log2_prior);
    shift_peak_to_zero(axis.table.offset);
    axis.table.log_prior = axis.table.offset;
    return marginal;
}

std::vector<metric_factor> split_axes(const model& channel, const precise_metric& metric)
{
    const auto& grid = channel.constellation().grid();
    const int bits = channel.constellation().bits_per_symbol();
    if (!grid || metric.is_real || channel.is_per_point() || channel.tail())
        return {};
    std::vector<metric_factor> axes(2);
    axes[0].bit_positions = bits_decided_by(grid->column_of, grid->columns, bits);
    axes[1].bit_positions = bits_decided_by(grid->row_of, grid->rows, bits);
    if (1 << axes[0].bit_positions.size() != grid->columns ||
        1 << axes[1].bit_positions.size() != grid->rows ||
        size_t(grid->columns * grid->rows) != metric.size())
        return {};
    axes[0].table.factor = metric.factor;
    axes[1].table.factor = metric.factor * complex(0, -1);
    const auto in_phase = build_axis(axes[0], channel, metric.re);
    const auto quadrature = build_axis(axes[1], channel, metric.im);
    for (size_t k = 0; k < metric.size(); ++k) {
        const double p = in_phase[axes[0].entry_of[k]] * quadrature[axes[1].entry_of[k]];
        if (std::abs(channel.pmf()[k] - p) > 1e-5 * p + 1e-200)
            return {};
    }
    return axes;
}

} // namespace

precise_metric metric_of(const model& channel)
{
    const auto& points = channel.constellation().points();
    const bool is_real = channel.constellation().is_real();
    const double dimensions = is_real ? 1 : 2;
    const complex gain = channel.mean_gain();
    const double variance = channel.mean_noise_variance();
    const double scale =
        std::sqrt(dimensions * channel.tail().widening() / (2 * variance * ln2));

    precise_metric metric{
        scale * std::conj(gain) / std::abs(gain), is_real, {}, {}, {}, {}
    };
    for (auto* own :
         { &metric.re, &metric.im, &metric.weight, &metric.offset, &metric.log_prior })
        own->reserve(points.size());
    const double common_gain = scale * std::abs(gain);
    for (size_t k = 0; k < points.size(); ++k) {
        const complex centre = channel.gain().size() > 1
                                   ? metric.factor * channel.gain()[k] * points[k]
                                   : common_gain * points[k];
        const double weight = variance / channel.noise_variance_of(k);
        metric.re.push_back(centre.real());
        metric.im.push_back(is_real ? 0 : centre.imag());
        metric.weight.push_back(weight);
        metric.log_prior.push_back(log2_prior(channel.pmf()[k]));
        metric.offset.push_back(metric.log_prior[k] +
                                (weight == 1 ? 0 : dimensions / 2 * std::log2(weight)));
    }
    shift_peak_to_zero(metric.offset);
    shift_peak_to_zero(metric.log_prior);
    metric.set_tail(channel.tail());
    return metric;
}

model component_of(const model& channel, bool is_wide)
{
    std::vector<double> variances = channel.noise_variance();
    for (double& variance : variances)
        variance *= (is_wide ? channel.tail().ratio : 1) / channel.tail().widening();
    return { channel.constellation(), channel.gain(), variances, channel.pmf() };
}

metric_table
distance_table(const std::vector<complex>& points, bool is_real, complex factor)
{
    metric_table table{ factor, is_real, {}, {}, {}, {} };
    for (const complex point : points) {
        table.re.push_back(point.real());
        table.im.push_back(is_real ? 0 : point.imag());
    }
    table.weight.assign(points.size(), 1);
    table.offset.assign(points.size(), 0);
    return table;
}

metric_table rounded(const precise_metric& metric)
{
    const auto round = [](const std::vector<double>& values) {
        return std::vector<float>(values.begin(), values.end());
    };
    return { metric.factor,
             metric.is_real,
             round(metric.re),
             round(metric.im),
             round(metric.weight),
             round(metric.offset),
             round(metric.log_prior),
             float(metric.tail_weight),
             float(metric.tail_offset) };
}

std::vector<metric_factor> factorise(const model& channel, const precise_metric& metric)
{
    if (auto axes = split_axes(channel, metric); !axes.empty())
        return axes;
    metric_factor whole{ rounded(metric),
                         std::vector<int>(channel.constellation().bits_per_symbol()),
                         std::vector<int>(metric.size()) };
    std::iota(whole.bit_positions.begin(), whole.bit_positions.end(), 0);
    std::iota(whole.entry_of.begin(), whole.entry_of.end(), 0);
    return { std::move(whole) };
}

} // namespace gr::pas
