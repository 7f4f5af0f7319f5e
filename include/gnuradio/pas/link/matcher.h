// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/pas/api.h>
#include <vector>

namespace gr::pas {

/*!
 * A constant-composition distribution matcher (CCDM) and its inverse.
 *
 * Letter j stands for the amplitude 2j + 1, and occurs composition[j] times in every
 * output. Bits and letters take a byte each. The arithmetic is all in integers;
 * docs/frame-format.md defines it.
 */
class PAS_API matcher
{
public:
    static constexpr int max_length = 1 << 20;
    static constexpr int max_letters = 256;

    explicit matcher(std::vector<int> composition);

    //! The composition of `length` letters nearest to the probabilities.
    static matcher for_pmf(const std::vector<double>& pmf, int length);
    //! The Maxwell-Boltzmann composition that just reaches `entropy` bit a letter.
    static matcher for_entropy(int letters, int length, double entropy);
    //! The Maxwell-Boltzmann composition that just takes `bits` input bits.
    static matcher for_input_length(int letters, int length, int bits);

    const std::vector<int>& composition() const { return d_composition; }
    //! One less than floor(log2(number of sequences)), which leaves room for rounding.
    int input_length() const { return d_input_length; }
    int output_length() const { return d_output_length; }
    //! In bit a letter.
    double entropy() const;

    void match(const uint8_t* bits, uint8_t* letters) const;
    //! Returns false, and zeros, for a sequence that no input gives.
    bool dematch(const uint8_t* letters, uint8_t* bits) const;

private:
    std::vector<int> d_composition;
    int d_output_length;
    int d_input_length;
};

} // namespace gr::pas
