// A valgrind tool that counts each thread's instructions, since a virtual machine may have no PMU.
// Callgrind counts the same, but runs many times slower and can tell its count only through a file,
// which for a million passes takes minutes.
//
// This runs inside valgrind, where there is no C or C++ library.
extern "C" {
#include <pub_tool_basics.h>
#include <pub_tool_mallocfree.h>
#include <pub_tool_options.h>
#include <pub_tool_threadstate.h>
#include <pub_tool_tooliface.h>
}

#include "bench/pass_bench/count_request.hpp"

namespace {

/// By the running thread, since it was last resumed. Valgrind runs one thread at a time.
ULong executed = 0;
ULong* total_of_thread = nullptr;

/// Appends `executed += count`.
void append_addition(IRSB* block, ULong count) {
    const auto address = [] { return mkIRExpr_HWord(reinterpret_cast<HWord>(&executed)); };
    const IRTemp before = newIRTemp(block->tyenv, Ity_I64);
    const IRTemp after = newIRTemp(block->tyenv, Ity_I64);
    addStmtToIRSB(block, IRStmt_WrTmp(before, IRExpr_Load(Iend_LE, Ity_I64, address())));
    addStmtToIRSB(block, IRStmt_WrTmp(after, IRExpr_Binop(Iop_Add64, IRExpr_RdTmp(before),
                                                          IRExpr_Const(IRConst_U64(count)))));
    addStmtToIRSB(block, IRStmt_Store(Iend_LE, address(), IRExpr_RdTmp(after)));
}

/// Before each way out of a block, adds the instructions that lead there.
IRSB* instrument(VgCallbackClosure* /*closure*/, IRSB* original, const VexGuestLayout* /*layout*/,
                 const VexGuestExtents* /*extents*/, const VexArchInfo* /*host*/,
                 IRType /*guest_word*/, IRType /*host_word*/) {
    IRSB* const block = deepCopyIRSBExceptStmts(original);
    ULong count = 0;
    for (Int i = 0; i < original->stmts_used; ++i) {
        IRStmt* const statement = original->stmts[i];
        if (statement->tag == Ist_IMark) {
            ++count;
        } else if (statement->tag == Ist_Exit && count > 0) {
            append_addition(block, count);
            count = 0;
        }
        addStmtToIRSB(block, statement);
    }
    if (count > 0) {
        append_addition(block, count);
    }
    return block;
}

void on_pause(ThreadId thread, ULong /*blocks_done*/) {
    total_of_thread[thread] += executed;
    executed = 0;
}

/// The thread has paused to make the request, so its total is complete.
Bool on_request(ThreadId thread, UWord* arguments, UWord* result) {
    if (arguments[0] != bench::count_request) {
        return False;
    }
    *result = total_of_thread[thread];
    return True;
}

void after_options() {
    // Chasing merges both sides of some branches into a block, and each side would then count.
    VG_(clo_vex_control).guest_chase = False;
    total_of_thread = static_cast<ULong*>(VG_(calloc)("totals", VG_N_THREADS, sizeof(ULong)));
}

void before_options() {
    VG_(details_name)("count");
    VG_(details_description)("instructions by thread");
    VG_(details_copyright_author)("Part of the benchmarks of rtio.");
    VG_(details_bug_reports_to)("the maintainers of rtio");
    VG_(basic_tool_funcs)(after_options, instrument, [](Int /*exit_status*/) {});
    VG_(needs_client_requests)(on_request);
    VG_(track_stop_client_code)(on_pause);
}

}  // namespace

extern "C" {
VG_DETERMINE_INTERFACE_VERSION(before_options)
}
