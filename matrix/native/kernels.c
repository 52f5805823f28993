// Every kernel in one unit, which is compiled once for each instruction set with TABLE as the name of its table.
#include "entries.c"
#include "gaps.c"
#include "gram.c"
#include "householder.c"
#include "products.c"
#include "snappy.c"
#include "sparse.c"
#include "text.c"
// These build on the units above.
#include "factors.c"
#include "ids.c"
#include "ratings.c"

const Kernel TABLE[] = {
    {"widen", widen},
    {"survey", survey},
    {"interleave", interleave},
    {"drain", drain},
    {"transpose", transpose},
    {"descend", descend},
    {"triangulate", triangulate},
    {"applyQ", apply_q},
    {"tridiagonalize", tridiagonalize},
    {"rotate", rotate},
    {"multiply", multiply},
    {"accumulate", accumulate},
    {"dots", dots},
    {"rowDots", row_dots},
    {"gram", gram},
    {"roundedGram", rounded_gram},
    {"sparseMultiply", sparse_multiply},
    {"sparseAccumulate", sparse_accumulate},
    {"sparseGramian", sparse_gramian},
    {"sparseGram", sparse_gram},
    {"sparseSurvey", sparse_survey},
    {"densify", densify},
    {"takeGaps", take_gaps},
    {"solvePacked", solve_packed},
    {"unsnap", unsnap},
    {"parseRecords", parse_records},
    {"parsePairs", parse_pairs},
    {"parseRatings", parse_ratings},
    {"intern", intern},
    {"renumber", renumber},
    {"tally", tally},
    {"bucketRatings", bucket_ratings},
    {"selectRatings", select_ratings},
    {"dropRepeats", drop_repeats},
    {"roundFactors", round_factors},
    {"weighRows", weigh_rows},
    {"squaredError", squared_error},
    {"sgd", sgd},
    {"solveRows", solve_rows},
    {NULL, NULL},
};
