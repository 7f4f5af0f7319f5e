# ./dev sanitize: builds the C++ with sanitizers, and runs the tests in address.txt or thread.txt.
kind=address
case ${1:-} in address | thread) kind=$1 && shift ;; esac
here=$root/tests/sanitize

if [[ $kind == address ]]; then
    sanitizers=address,undefined,float-cast-overflow runtime=libasan.so
else
    sanitizers=thread runtime=libtsan.so
fi
build=$root/build-$kind
prepare -DPAS_SANITIZE=$sanitizers -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS=-Og

# Python leaves much allocated at exit. An abort makes pytest name the test.
export ASAN_OPTIONS=detect_leaks=0:abort_on_error=1
export UBSAN_OPTIONS=print_stacktrace=1:abort_on_error=1
export TSAN_OPTIONS="halt_on_error=1:history_size=4:abort_on_error=1:suppressions='$here/thread.supp'"
export OPENBLAS_NUM_THREADS=1
cd "$root"
(($#)) || set -- -q -n "$(nproc)" $(grep -v '^#' "$here/$kind.txt")
# Python has neither library, and the runtime must come first to see allocations and throws.
preload="$(g++ -print-file-name=$runtime) $(g++ -print-file-name=libstdc++.so)"
# GCC 12's runtimes fail at random under the wide address randomisation of recent kernels.
# Reports bypass pytest's capture, which an abort would lose.
exec setarch -R env LD_PRELOAD="$preload" python -m pytest --capture=sys "$@"
