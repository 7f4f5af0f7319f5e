// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernel_support.h"
#include "core/metric.h"

/*
 * The kernels write one row of chunk_size LLRs for each bit, and a row with each
 * symbol's largest metric. They take up to chunk_size symbols, readable to padded().
 */
namespace gr::pas {

struct llr_format {
    bool exact;
    float scale; //!< From bits to signed nats.
    float limit;
};

struct llr_rows {
    float* llrs;
    float* peaks;
    float* scratch; //!< At least scratch_size() floats.

    static size_t scratch_size(size_t points) { return 4 * points * lane_multiple; }
};

//! A grid whose likelihood, but not its prior or labels, splits into the two axes.
struct grid_metric {
    metric_table columns, rows;
    metric_table wide_columns, wide_rows; //!< Empty without heavy tails.
    struct point {
        uint32_t column, row; //!< Times lane_multiple.
        float prior;          //!< What the levels' offsets leave of it.
    };
    std::vector<point> points;
    bool is_product = false; //!< They leave nothing.

    //! With fewer, there are as many levels as points.
    static constexpr int least_bits = 4;

    //! Smaller priors would leave the product of three floats too little range.
    static constexpr double least_offset = -60;
};

//! For heavy tails on two independent axes: the axes under the narrow and the wide
//! Gaussian.
void demap_mixed_axes(const std::vector<metric_factor>* gaussians,
                      float tail_offset,
                      llr_format format,
                      symbol_span symbols,
                      llr_rows out);

//! Square QAM whose two axes are alike, Gray-labelled and symmetric about zero.
struct symmetric_axis {
    complex factor;
    int bits;
    //! The positive levels, by the labels that follow the sign bit.
    std::vector<float> centres, offsets;
    //! Their metrics less the innermost level's, as lines over the value's size.
    std::vector<float> slopes = {}, heights = {};
    float lines_limit = 0; //!< The largest size that the lines serve.
    //! Their weights from the innermost outwards, less a power of one exponential.
    std::vector<float> coefficients = {};
    float powers_limit = 0; //!< The largest size at which those stay within range.

    static constexpr int least_bits = 2, most_bits = 4;
};

/*!
 * Writes the padded symbols' LLRs in their final order. Each symbol has two peaks.
 * Returns whether all are at least \p least_peak, and writes them if not.
 */
bool demap_square(const symmetric_axis& axis,
                  llr_format format,
                  symbol_span symbols,
                  float least_peak,
                  float* peaks,
                  float* llrs);

/*!
 * Does the work of demap_square() and quantise() in one pass, for as many of the first
 * symbols as it returns. Those are none unless it is max-log on AVX2, and end before the
 * first chunk with a peak under \p least_peak.
 */
size_t demap_to_bytes(const symmetric_axis& axis,
                      llr_format format,
                      symbol_span symbols,
                      float least_peak,
                      float scale,
                      int8_t* bytes);

//! Rounds llrs x \p scale to bytes from -127 to 127.
void quantise(const float* llrs, size_t count, float scale, int8_t* bytes);

void demap_factor(const metric_factor& factor,
                  llr_format format,
                  symbol_span symbols,
                  llr_rows out);

//! Exact LLRs of \p whole, with one exponential for each level instead of each point.
void demap_grid(const metric_factor& whole,
                const grid_metric& grid,
                llr_format format,
                symbol_span symbols,
                llr_rows out);

//! lane_multiple symbols' LLRs from metrics[label][symbol], each symbol's peaking at 0.
void demap_metrics(const float* metrics, int bits, llr_format format, llr_rows out);

//! Turns rows into the bits of one symbol after another; any \p count is allowed.
void interleave(const float* rows, int bits, size_t count, float* llrs);

//! Whether every peak is at least \p least; NaN is not.
bool all_at_least(const float* peaks, size_t count, float least);

} // namespace gr::pas
