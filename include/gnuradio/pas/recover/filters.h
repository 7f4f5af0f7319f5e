// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <gnuradio/pas/api.h>

// The per-sample loops of the clock and the equaliser. They own no buffers and check
// nothing: a value that is not finite spoils the outputs that it reaches.
namespace gr::pas {

/*!
 * Adds sum over l of taps[l] input[n + l] to output[n], for each n < \p count.
 * \p input holds count + length - 1 items.
 */
PAS_API void add_filtered(const std::complex<float>* input,
                          size_t count,
                          const std::complex<float>* taps,
                          size_t length,
                          std::complex<float>* output);

/*!
 * The energies of that filter's \p count outputs, and after them those with the conjugate
 * taps, which cost next to nothing more.
 */
PAS_API void filtered_energies(const std::complex<float>* input,
                               size_t count,
                               const std::complex<float>* taps,
                               size_t length,
                               float* energies);

/*!
 * The filter's transpose: sums[l] = sum over n < \p count of error[n] conj(input[n + l]),
 * for each l < \p length. \p input holds count + length - 1 items.
 */
PAS_API void correlate(const std::complex<float>* input,
                       const std::complex<float>* error,
                       size_t count,
                       size_t length,
                       std::complex<float>* sums);

//! Real filters for the fractional delays 0, 1 / phases, ..., 1: phases + 1 rows.
struct filter_bank {
    const float* taps; //!< Row by row, each tap twice: once for I and once for Q.
    size_t phases;
    size_t length; //!< A multiple of 8. Tap length / 2 - 1 is at the time's whole part.
};

//! The signal at \p times, which count samples. It is zero outside its \p size samples.
PAS_API void resample(const std::complex<float>* samples,
                      size_t size,
                      const filter_bank& bank,
                      const double* times,
                      size_t count,
                      std::complex<float>* output);

} // namespace gr::pas
