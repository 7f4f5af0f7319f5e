// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s belief-propagation decoder, behind a C interface for ctypes.
#include <itpp/comm/ldpc.h>

namespace {
struct peer {
    itpp::LDPC_Code code;
    itpp::QLLRvec input, output;
};
} // namespace

extern "C" {

//! The parity-check matrix has its ones at (rows[i], columns[i]).
void* ldpc_create(int checks, int length, int ones, const int* rows, const int* columns)
{
    itpp::LDPC_Parity parity(checks, length);
    for (int i = 0; i < ones; ++i)
        parity.set(rows[i], columns[i], 1);
    auto* made = new peer;
    made->code.set_code(&parity, nullptr, false);
    return made;
}

//! Takes LLRs that are positive for 1, and returns the number of iterations run.
int ldpc_decode(void* handle,
                const float* llrs,
                int max_iterations,
                unsigned char* codeword)
{
    auto& [code, input, output] = *static_cast<peer*>(handle);
    const auto unit = code.get_llrcalc();
    input.set_size(code.get_nvar());
    for (int i = 0; i < input.size(); ++i)
        input[i] = unit.to_qllr(-llrs[i]);
    code.set_exit_conditions(max_iterations, true, false);
    const int iterations = code.bp_decode(input, output);
    for (int i = 0; i < output.size(); ++i)
        codeword[i] = output[i] < 0;
    return std::abs(iterations);
}

void ldpc_destroy(void* handle) { delete static_cast<peer*>(handle); }
}
